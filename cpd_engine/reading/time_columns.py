"""Which columns of a table give the time, and what time each row has."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from cpd_engine.core.arrays import Ints
from cpd_engine.core.errors import InputError
from cpd_engine.reading import units, words, zones
from cpd_engine.reading.cells import filled, labels, sample
from cpd_engine.reading.kinds import Kind, kind_of
from cpd_engine.reading.log import Log, listed, quoted
from cpd_engine.reading.numbers import plain_numbers
from cpd_engine.reading.options import ReadOptions
from cpd_engine.reading.raw import Times
from cpd_engine.reading.slots import time_of_day
from cpd_engine.reading.stamp_shapes import ZONE_MINUTES, month_number
from cpd_engine.reading.stamps import (
    DAY,
    HOUR,
    MINUTE,
    NONE,
    Order,
    Stamps,
    civil_days,
    from_numbers,
    parse_stamps,
    parse_with_format,
    usual_step,
)
from cpd_engine.reading.tables import Table

_TRIED = 12  # columns of each kind that are parsed in the search for the time


@dataclass(frozen=True)
class Axis:
    times: Times  # with NONE for a row that has no time
    columns: tuple[int, ...]  # the main one first
    order: Order | None


def find_axis(table: Table, options: ReadOptions, log: Log) -> Axis:
    dates = _date_columns(table, options)
    number, stamps, used = _main_date(table, dates, options, log)
    name = table.names[number]
    _report_order(table, number, stamps, log)
    clocks = table.of_kind(Kind.CLOCK)[:_TRIED]
    clocks = [n for n in clocks if not words.ZONE.within(table.names[n]) and n != number]
    clocks.sort(
        key=lambda n: (
            words.END.within(table.names[n]),
            words.CALENDAR.are(table.names[n]) and not words.TIME.within(table.names[n]),
        )
    )
    marks_end = None
    if not (stamps.clock > 0).any():
        day = _filled_down(stamps.day, ~filled(table.columns[number]))
        if clocks:
            used.append(clocks.pop(0))
            clock = parse_stamps(table.columns[used[-1]])
            stamps = replace(
                clock, day=np.where(clock.clock == NONE, NONE, day), order=stamps.order
            )
        elif slot := time_of_day(table, day, used, log):
            used += slot.columns
            stamps = replace(stamps, day=np.where(slot.clock == NONE, NONE, day), clock=slot.clock)
            marks_end = False if slot.numbered else None
    wall = stamps.wall
    if (wall == NONE).all():
        raise InputError(
            f"Column {quoted(name)} has no times that can be read. Its first values are "
            f"{listed(sample(table.columns[number])[:2])}. Choose another time column or format."
        )
    heading = " ".join(table.names[n] for n in used)
    log.note(f"The time is in {' and '.join(quoted(table.names[n]) for n in used)}.")
    others = {n: found for n, found in dates.items() if n != number}
    says_end = words.END.within(heading) or bool(re.search(r"\bHE\b", heading))
    length = None if says_end else _lengths(table, stamps, others, clocks, used)
    if length is not None:
        marks_end = False
    elif marks_end is None and (says_end or (stamps.clock == DAY).any()):
        marks_end = True
    elif words.START.within(heading):
        marks_end = False
    offset, zone = _zone(table, stamps, others, heading, used, log)
    times = Times(wall, offset, length, marks_end=marks_end, zone=zone)
    return Axis(times, tuple(used), stamps.order)


def _date_columns(table: Table, options: ReadOptions) -> dict[int, Stamps]:
    order = _chosen_order(options)
    numbers = table.of_kind(Kind.DATE)[:_TRIED]
    sub_daily = bool(table.of_kind(Kind.CLOCK)) or any(map(words.HOUR.within, table.names))
    dates = {n: parse_stamps(table.columns[n], order, sub_daily=sub_daily) for n in numbers}
    sure = [found.order for found in dates.values() if found.order and found.settled_by == "values"]
    for number, found in dates.items():
        if sure and found.settled_by != "values":
            dates[number] = parse_stamps(table.columns[number], sure[0])
    return dates


def _main_date(
    table: Table, dates: dict[int, Stamps], options: ReadOptions, log: Log
) -> tuple[int, Stamps, list[int]]:
    chosen = None if options.time_column is None else table.find(options.time_column)
    if options.time_format:
        tried = [chosen] if chosen is not None else [*dates, *range(len(table.names))][:_TRIED]
        parsed = {n: parse_with_format(table.columns[n], options.time_format) for n in tried}
        number = max(parsed, key=lambda n: int((parsed[n].day != NONE).sum()))
        return number, parsed[number], [number]
    if chosen in dates:
        return chosen, dates[chosen], [chosen]
    if chosen is None and dates:
        distinct = {
            n: len(pd.unique(found.wall)) if len(dates) > 1 else 2 for n, found in dates.items()
        }

        def rank(number: int) -> tuple[bool, ...]:
            name = table.names[number]
            return (
                distinct[number] == 1,
                words.PAPERWORK.within(name),
                2 * distinct[number] < max(distinct.values()) and not table.of_kind(Kind.CLOCK),
                words.END.within(name),
                words.UTC.within(name),
            )

        number = min(dates, key=rank)
        if not any(rank(number)[:2]) or not (found := _numeric_date(table, None, log)):
            return number, *_with_day_column(table, number, dates[number])
        return found
    if found := _numeric_date(table, chosen, log) or _dated_clocks(table, chosen, options, log):
        return found
    if chosen is not None:
        return chosen, parse_stamps(table.columns[chosen]), [chosen]
    first = listed(sample(table.columns[0])[:2]) or "nothing"
    raise InputError(
        f"There is no time column: none of {listed(table.names, 6)} holds dates (the first holds "
        f"{first}). Add one, or give the time column and its format."
    )


def _dated_clocks(
    table: Table, chosen: int | None, options: ReadOptions, log: Log
) -> tuple[int, Stamps, list[int]] | None:
    """Times of day whose date stands on a line of its own, or once above the table."""
    number = next((n for n in table.of_kind(Kind.CLOCK) if chosen in (None, n)), None)
    if number is None:
        return None
    order = _chosen_order(options)
    stamps = parse_stamps(table.columns[number], order, sub_daily=True)
    day = _filled_down(stamps.day, stamps.day == NONE)
    if (day == NONE).all():
        above = {cell for row in table.preamble for cell in row if kind_of(cell) is Kind.DATE}
        if len(above) != 1 or (np.diff(stamps.clock[stamps.clock != NONE]) < -12 * HOUR).sum() > 0:
            return None
        log.note(f"The date is the one above the table, {listed(above)}.")
        date = parse_stamps(pa.array(list(above)), order)
        day = np.full(len(day), date.day[0])
        stamps = replace(stamps, order=date.order, settled_by=date.settled_by)
    return number, replace(stamps, day=np.where(stamps.clock == NONE, NONE, day)), [number]


def _chosen_order(options: ReadOptions) -> Order | None:
    if options.day_first is None:
        return None
    return "day" if options.day_first else "month"


def _named(table: Table, group: words.Words) -> int | None:
    return next((n for n, name in enumerate(table.names[: 3 * _TRIED]) if group.are(name)), None)


def _whole_numbers(table: Table, number: int) -> Ints:
    if table.kinds[number] is Kind.TEXT:
        codes, names = labels(table.columns[number])
        return np.array([month_number(name) or 0 for name in names])[codes]
    return np.nan_to_num(plain_numbers(table.columns[number])).clip(0, 9999).astype(np.int64)


def _with_day_column(table: Table, number: int, stamps: Stamps) -> tuple[Stamps, list[int]]:
    """A column of months may have the day of the month beside it."""
    day = _named(table, words.DAY)
    if day is None or table.kinds[day] is not Kind.NUMBER or (stamps.clock > 0).any():
        return stamps, [number]
    months = pd.DatetimeIndex(stamps.day.view("M8[us]"))
    if (months.day > 1).any():
        return stamps, [number]
    year, month = (np.nan_to_num(part).astype(np.int64) for part in (months.year, months.month))
    return replace(stamps, day=civil_days(year, month, _whole_numbers(table, day))), [number, day]


def _numeric_date(
    table: Table, chosen: int | None, log: Log
) -> tuple[int, Stamps, list[int]] | None:
    year, month, day = (_named(table, group) for group in (words.YEAR, words.MONTH, words.DAY))
    if year is not None and month is not None and chosen in (None, year):
        used = [number for number in (year, month, day) if number is not None]
        parts = [_whole_numbers(table, number) for number in used]
        years = _filled_down(parts[0], ~filled(table.columns[year]))
        days = civil_days(years, parts[1], parts[2] if day is not None else np.ones_like(years))
        if (days != NONE).any():
            return year, Stamps.of_wall(days), used
    numbers = table.of_kind(Kind.NUMBER)
    numbers.sort(
        key=lambda n: (
            not words.TIME.within(table.names[n]),
            words.YEAR.are(table.names[n]),
            words.END.within(table.names[n]),
        )
    )
    for number in [chosen] if chosen is not None else numbers[:_TRIED]:
        name, cells = table.names[number], table.columns[number]
        unfit = words.IDENTIFIER.within(name) or words.PAPERWORK.within(name) or units.unit_in(name)
        if chosen is None and unfit:
            continue
        if not (found := from_numbers(plain_numbers(cells), cells)):
            continue
        wall = np.unique(found[0].wall)
        step = usual_step(wall[wall != NONE])
        even = step and np.mean(np.abs(np.diff(wall) / step - 1) < 0.15) > 0.7 and len(wall) > 2
        if chosen is not None or (step and words.TIME.within(name)) or (even and len(numbers) > 1):
            log.note(f"{quoted(name)} holds {found[1]}.")
            return number, found[0], [number]
    return None


def _filled_down(values: Ints, blank: np.ndarray) -> Ints:
    """A date is often written only on the first row that it holds for."""
    return values[np.maximum.accumulate(np.where(blank, 0, np.arange(len(values))))]


def _report_order(table: Table, number: int, stamps: Stamps, log: Log) -> None:
    if stamps.order is None or (stamps.day == NONE).all():
        return
    row = int(np.argmax(stamps.day != NONE))
    date = pd.Timestamp(int(stamps.day[row]), unit="us")
    example = f"{quoted(table.columns[number][row].as_py())} is {date.day} {date:%B %Y}"
    if stamps.settled_by == "nothing":
        log.warn(
            f"The dates fit both day first and month first. They were read {stamps.order} first, "
            f"so {example}. Choose the other order if that is wrong."
        )
    else:
        reason = ", the only order that gives an even run" * (stamps.settled_by == "sequence")
        log.note(f"Dates are {stamps.order} first{reason}: {example}.")


def _lengths(
    table: Table, stamps: Stamps, dates: dict[int, Stamps], clocks: list[int], used: list[int]
) -> Ints | None:
    """How long each interval is, where the table gives its end as well as its start."""
    wall, end = stamps.wall, stamps.end
    if end is None:
        named = [n for n in dates if words.END.within(table.names[n])]
        following = [
            n
            for n in dates
            if n in (used[0] + 1, used[-1] + 1) and not words.PAPERWORK.within(table.names[n])
        ]
        if named or (following and _meets_next(wall, dates[following[0]].wall)):
            end = dates[(named or following)[0]]
        if len(used) > 1 and clocks:
            clock = parse_stamps(table.columns[clocks[-1]])
            end = replace(clock, day=end.day) if end else clock
    if end is None:
        return None
    last = np.where(end.day == NONE, stamps.day, end.day) + np.maximum(end.clock, 0)
    last += DAY * ((end.day == NONE) & (last <= wall))
    known = (wall != NONE) & ((end.day != NONE) | (end.clock != NONE))
    length = np.where(known, last - wall, NONE)
    return length if known.any() and np.median(length[known]) >= 0 else None


def _meets_next(starts: Ints, ends: Ints) -> bool:
    known = (starts != NONE) & (ends != NONE)
    starts, ends = starts[known], ends[known]
    meets = np.isin(ends, starts) | np.isin(ends + DAY, starts)
    return bool(known.any() and meets.mean() > 0.5 and (ends > starts).mean() > 0.9)


def _zone(
    table: Table, stamps: Stamps, dates: dict[int, Stamps], heading: str, used: list[int], log: Log
) -> tuple[Ints | None, str | None]:
    """Offsets from the stamps or from another column, and any zone that the file names."""
    wall, offset = stamps.wall, stamps.offset
    timed = wall != NONE
    remarks = [
        " ".join(row)
        for row in table.preamble
        if words.ZONE.within(" ".join(row)) or re.search(r"(?i)\btimes\b", " ".join(row))
    ]
    in_cell = "".join(re.findall(r"[A-Z]\w+/[A-Z]\S+", table.columns[used[0]][0].as_py()))
    texts = [table.grid.zone or "", in_cell, heading, *remarks]
    for number in table.of_kind(Kind.TEXT, Kind.CLOCK, Kind.NUMBER)[: 3 * _TRIED]:
        is_text = table.kinds[number] is Kind.TEXT
        if number in used or not (is_text or words.ZONE.within(table.names[number])):
            continue
        seen = set(sample(table.columns[number]))
        if words.ZONE.within(table.names[number]):
            texts += sorted(seen)[:1]
        if (offset == NONE).all() and all(_offset_in(text) != NONE for text in seen):
            codes, names = labels(table.columns[number])
            offset = np.array([_offset_in(name) for name in names])[codes]
            used.append(number)
    for number, other in dates.items():
        in_utc = words.UTC.within(table.names[number]) or (other.offset == 0).any()
        if in_utc and (offset == NONE).all() and not words.END.within(table.names[number]):
            both = timed & (other.day != NONE)
            apart = np.where(both, wall - other.wall, NONE)
            if (np.abs(apart[both]) <= 14 * HOUR).all() and not (apart[both] % (15 * MINUTE)).any():
                offset = apart
    zone = next(filter(None, map(zones.zone_named_in, texts)), None)
    given = timed & (offset != NONE)
    if not given.any():
        return None, zone
    if (timed & ~given).any():
        log.note("Some stamps have no offset from UTC; they take that of the stamp before.")
        offset = _filled_down(offset, ~given)
        offset[: np.argmax(given)] = offset[np.argmax(given)]
    return offset, zone


def _offset_in(text: str) -> int:
    if len(text) > 2 and text.isupper() and text.lower() in ZONE_MINUTES:
        return ZONE_MINUTES[text.lower()] * MINUTE
    found = re.fullmatch(r"(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", text)
    if not found:
        return NONE
    return int(f"{found[1]}1") * (int(found[2]) * HOUR + int(found[3] or 0) * MINUTE)
