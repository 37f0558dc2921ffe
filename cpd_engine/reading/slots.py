"""Times of day that are written as numbers: hour 7, half hour 48, 1430 or 0.75."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpd_engine.core.arrays import Floats, Ints
from cpd_engine.reading import units, words, zones
from cpd_engine.reading.kinds import Kind
from cpd_engine.reading.log import Log, quoted
from cpd_engine.reading.numbers import plain_numbers
from cpd_engine.reading.stamps import DAY, HOUR, MINUTE, NONE, SECOND
from cpd_engine.reading.tables import Table

_STEPS = (HOUR, 30 * MINUTE, 15 * MINUTE, 10 * MINUTE, 5 * MINUTE, MINUTE)
_TRIED = 12  # such a column stands near the date, not among the hundredth meters


@dataclass(frozen=True)
class TimeOfDay:
    clock: Ints
    columns: tuple[int, ...]
    numbered: bool = False  # so that `clock` is the start of a slot


def time_of_day(table: Table, day: Ints, taken: list[int], log: Log) -> TimeOfDay | None:
    dated = day != NONE
    if len(pd.unique(day[dated])) > 0.6 * dated.sum():
        return None
    free = [
        number
        for number in table.of_kind(Kind.NUMBER)
        if number not in taken and not units.unit_in(table.names[number])
    ][:_TRIED]
    free.sort(
        key=lambda n: (not words.SLOT.within(table.names[n]), words.END.within(table.names[n]))
    )
    for number in free:
        name, values = table.names[number], plain_numbers(table.columns[number])
        known = values[dated & np.isfinite(values)]
        if len(np.unique(known)) < 2 or known.min() < 0 or known.max() > 240_000:
            continue
        named = words.SLOT.within(name) or words.TIME.within(name)
        # A time of day runs one way within a day, as hours of operation do not.
        moves = np.sign(np.diff(known))
        if not words.SLOT.are(name) and abs(moves.sum()) < 0.7 * np.abs(moves).sum():
            continue
        values = np.where(dated & np.isfinite(values), values, -1)
        if (known % 1).any():
            if named and known.max() <= 24:
                unit = DAY if known.max() <= 1 else HOUR
                clock = np.round(values * unit / MINUTE).astype(np.int64) * MINUTE
                return TimeOfDay(np.where(values < 0, NONE, clock), (number,))
        elif named and known.max() >= 1500 and (known % 100 < 60).all():
            packed = values.astype(np.int64) * (100 if known.max() <= 2400 else 1)
            clock = packed // 10000 * HOUR + packed // 100 % 100 * MINUTE + packed % 100 * SECOND
            return TimeOfDay(np.where(values < 0, NONE, clock), (number,))
        elif named or (known.max() >= 23 and np.mean(np.abs(np.diff(known)) == 1) > 0.8):
            found = _numbered(table, number, values, day, [n for n in free if n != number])
            if found:
                log.note(f"{quoted(name)} numbers the intervals of each day.")
                return found
    return None


def _numbered(
    table: Table, number: int, values: Floats, day: Ints, free: list[int]
) -> TimeOfDay | None:
    known = values >= 0
    slot = values.astype(np.int64) - (values[known].min() > 0)
    step = next((step for step in _STEPS if (slot.max() + 1) * step <= 25 * HOUR), None)
    if step is None or (slot.max() < 12 and not words.HOUR.within(table.names[number])):
        return None
    clock = _on_changing_days(day, np.where(known, slot * step, NONE), step)
    for other in free if step == HOUR else []:
        part = np.nan_to_num(plain_numbers(table.columns[other])).clip(0, 99).astype(np.int64)
        if words.MINUTE.are(table.names[other]):
            # Beside minutes, an hour is a clock hour even if the file starts after midnight.
            clock = values.astype(np.int64) * HOUR + part * MINUTE
            return TimeOfDay(np.where(known, clock, NONE), (number, other))
        parts = int(part.max())
        counts_parts = parts in (2, 4, 6, 12) and set(part[known]) == set(range(1, parts + 1))
        if counts_parts and words.SLOT.within(table.names[other]):
            clock = np.where(known, clock + (part - 1) * (HOUR // parts), NONE)
            return TimeOfDay(clock, (number, other), numbered=True)
    return TimeOfDay(clock, (number,), numbered=True)


def _on_changing_days(day: Ints, elapsed: Ints, step: int) -> Ints:
    """Slots count time since midnight, which is not the clock on a day of 23 or 25 hours."""
    known = elapsed != NONE
    lengths = pd.Series(elapsed[known] + step).groupby(day[known]).max()
    odd = lengths[lengths.isin([DAY - HOUR, DAY + HOUR])]
    if odd.empty:
        return elapsed
    stretches = zones.probes(odd.index.to_numpy())

    def explained(zone: str) -> list[zones.Change]:
        return [
            change
            for change in zones.changes(zone, stretches)
            if odd.get(change.hours[0] // DAY * DAY) == DAY + change.before - change.after
        ]

    # Half hours are how Britain and Ireland settle; their clocks change an hour before Berlin's.
    first = ("Europe/London",) if step == 30 * MINUTE else ()
    clock = elapsed.copy()
    for change in max(map(explained, (*first, *zones.COMMON)), key=len):
        midnight, at = divmod(change.instant + change.before, DAY)
        later = known & (day == midnight * DAY) & (elapsed >= at)
        clock[later] += change.after - change.before
    return clock
