"""How much the reader takes. Each limit is checked before the memory is spent."""

from cpd_engine.core.errors import InputError

FILE_BYTES = 200 * 2**20
UNPACKED_BYTES = 2**30
READINGS = 10_000_000
COLUMNS = 5_000
ROWS = 50_000_000  # what the unpacked limit holds of the shortest real rows
# A full table of one-digit cells at the unpacked limit is not far above this, so only a table
# that is mostly holes, such as a sheet with one cell in its far corner, is stopped by it alone.
CELLS = 250_000_000


class LimitError(InputError):
    """A limit was passed. Unlike an unreadable sheet, this is never skipped with a note."""


def check_file(size: int) -> None:
    if size > FILE_BYTES:
        raise LimitError(
            f"The file is over the limit of {FILE_BYTES // 2**20} MB. Compress it, or split it."
        )


def check_unpacked(size: int) -> None:
    if size > UNPACKED_BYTES:
        raise LimitError(
            f"The file unpacks to more than the limit of {UNPACKED_BYTES / 2**30:g} GB. "
            "Export a shorter period or fewer meters."
        )


def check_readings(count: int) -> None:
    if count > READINGS:
        raise LimitError(
            f"A series has {count:,} readings, over the limit of {READINGS:,}. "
            "Export a shorter period or a longer interval."
        )


def check_lines(count: int) -> None:
    if count > ROWS:
        raise LimitError(
            f"The file has {count:,} rows, over the limit of {ROWS:,}. Export fewer at a time."
        )


def check_table(rows: int, columns: int, most_cells: int = CELLS) -> None:
    if columns > COLUMNS:
        raise LimitError(
            f"The table has at least {columns:,} columns, over the limit of {COLUMNS:,}. "
            "Export fewer meters at a time."
        )
    if rows * columns > most_cells:
        raise LimitError(
            f"The table spans {rows:,} rows by {columns:,} columns, over the limit of "
            f"{most_cells:,} cells. Delete stray cells outside the readings, or split the file."
        )
