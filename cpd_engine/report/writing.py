"""Writing a file whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from cpd_engine.core.errors import InputError


def check_writable(path: Path) -> None:
    """Catch the usual slips before the work that `write_whole` would otherwise waste."""
    target = Path(os.path.realpath(path))
    # Unlike Path's, these functions never raise.
    if os.path.isdir(target):  # noqa: PTH112
        raise InputError(f"{path} is a folder. Name the file to be written.")
    if not os.path.isdir(target.parent):  # noqa: PTH112
        raise InputError(
            f"{path} cannot be written, as there is no folder {path.parent}. Make it, or choose "
            "another."
        )


def write_whole(path: Path, content: bytes) -> None:
    """If anything fails, whatever was at `path` is still there."""
    target = Path(os.path.realpath(path))  # a link keeps pointing at the file
    draft = target.parent / f".{uuid4().hex}.part"  # a rename is atomic only within one disk
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
