"""A file's meters, each with only what its analysis needs."""

from collections.abc import Iterator
from dataclasses import replace

from cpd_engine.analysis.portfolio.findings import Finding
from cpd_engine.analysis.source import Source
from cpd_engine.core.quantity import Quantity
from cpd_engine.reading import MeterSeries, Readout, units
from cpd_engine.reading.log import quoted

_EMPTY = "The column has no readings. Export it again, or remove it."


def one_by_one(readout: Readout, source: Source, *, own_weather: bool) -> Iterator[Readout]:
    """A readout for each meter, holding it and its temperature."""
    meters = readout.meters if source.series is None else (readout.select(source.series),)
    outdoors = {series.name: series for series in readout.series if series.is_temperature}
    named = source.temperature_series if own_weather else None
    chosen = None if named is None else readout.select(named)
    doubts = [(text, _subjects(text, readout)) for text in readout.warnings]
    for meter in meters:
        if meter is chosen and source.series is None:
            continue
        weather = chosen or _weather_beside(meter, readout, outdoors) if own_weather else None
        # The readings as the file had them would double what travels to a worker.
        series = [replace(each, readings=each.usage) for each in (meter, weather) if each]
        if weather is meter:
            series[1:] = []
        names = {each.name for each in series}
        yield Readout(
            readout.name,
            tuple(series),
            tuple(text for text, subjects in doubts if not subjects or subjects & names),
            temperature=series[-1] if weather else None,
        )


def _weather_beside(
    meter: MeterSeries, readout: Readout, outdoors: dict[str, MeterSeries]
) -> MeterSeries | None:
    """In a long table each site may have a temperature of its own: "Leeds: Temperature"."""
    if readout.temperature is None:
        return None
    site, column = meter.name.rpartition(": ")[0], readout.temperature.name.rpartition(": ")[2]
    return outdoors.get(f"{site}: {column}", readout.temperature)


def _subjects(warning: str, readout: Readout) -> set[str]:
    """The series that a warning is about; none if it is about the file or does not name all."""
    if " more: " in warning:
        return set()
    return {series.name for series in readout.series if quoted(series.name) in warning}


def empty_meters(readout: Readout) -> list[Finding]:
    """Columns that were meant as meters but hold no numbers, which the reader leaves out."""
    guesses = readout.guesses
    if guesses.value_columns is None or guesses.group_columns:
        return []
    used = {*guesses.value_columns, guesses.time_column}
    # The note on empty columns names only the first few, so they are found by elimination.
    notes = [note for note in readout.notes if not note.startswith("Empty")]
    some_empty, said = len(notes) < len(readout.notes), " ".join(notes)

    def is_lost(column: str) -> bool:
        if Quantity.of(units.unit_in(column)).kind != "level":
            return some_empty or "hold text" in said
        # Beside a single meter, or meters that give their unit, it is likelier a notes column.
        unitless = sum(meter.unit is None for meter in readout.meters) > 1
        unnamed = column.startswith("Column ")
        return some_empty and unitless and not unnamed and quoted(column) not in said

    return [
        Finding(meter=column, problem=_EMPTY)
        for column in readout.columns
        if column not in used and is_lost(column) and units.role_of(column, None) == "meter"
    ]
