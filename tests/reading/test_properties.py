"""Random series in random dialects come back whole; damaged files raise only InputError."""

import contextlib
import csv
import gzip
import io
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpd_engine import InputError
from tests.reading.files import read_text

EXPORTS = sorted((Path(__file__).parent / "exports").glob("*_*.*"))
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%d-%b-%Y", "%b %d, %Y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S.000", "%H:%M:%S%z"]
ZONES = [None, None, "Europe/Vienna", "Europe/Lisbon", "America/Chicago", "Pacific/Auckland"]
JUNK = [
    *b'\0 \n \r " , ; - : 9999999999999999999999 1e999 \xff\xfe < { 24:00 0000'.split(b" "),
    b"\t",
]


def written(seed):
    """A file, and the times and values in it."""
    pick = random.Random(seed).choice
    step = pd.Timedelta(pick(["15min", "30min", "1h"]))
    # Each span passes the 13th of a month, which settles the order of day and month.
    start = pick(["2023-03-11", "2023-03-24", "2023-10-27", "2022-12-29", "2023-09-22"])
    times = pd.date_range(
        start, periods=pick([3, 11]) * 1440 * 60 // step.seconds, freq=step, tz=pick(ZONES)
    )
    digits = pick([0, 1, 2, 4])
    values = np.random.default_rng(seed).uniform(pick([0, -0.2]), 1, len(times))
    values = (values * pick([9, 3000, 2e6])).round(digits)
    decimal, thousands = pick([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")])
    marks = str.maketrans({".": decimal, ",": thousands if digits else ""})
    columns = {"Energy (kWh)": [f"{value:,.{digits}f}".translate(marks) for value in values]}
    values[5], columns["Energy (kWh)"][5] = np.nan, pick(["", "n/a", "-", "NULL"])
    date, clock = pick(DATES), pick(CLOCKS)
    if pick([True, False]):
        columns["Timestamp"] = times.strftime(f"{date} {clock}")
    else:
        columns |= {"Date": times.strftime(date), "Time": times.strftime(clock)}
    for name, cells in [
        ("Meter ID", ["0071234567"] * len(times)),
        ("Row", range(len(times))),
        ("Qualité", random.Random(seed).choices("AAAE", k=len(times))),
    ]:
        if pick([True, False]):
            columns[name] = cells
    names = random.Random(seed).sample(list(columns), len(columns))
    rows = list(zip(*(columns[name] for name in names), strict=True))[:: pick([1, -1])]
    above = pick([[], [["Site", "Depot"], ["Account", "1017"], ["Printed", "2024-02-01"], []]])
    below = pick([[], [[], ["Total", "12345"]]])
    text = io.StringIO()
    quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(
        text, delimiter=pick(",;\t|"), quoting=quoting, lineterminator=pick(["\n", "\r\n"])
    )
    writer.writerows([*above, names, *rows, *below])
    data = text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return pick([bytes, gzip.compress])(data), pd.Series(values, times).dropna()


@pytest.mark.parametrize("seed", range(80))
def test_round_trip(seed):
    data, wanted = written(seed)
    readout = read_text(data)
    (series,) = readout.series
    assert series.usage.index.tz_localize(None).equals(wanted.index.tz_localize(None))
    np.testing.assert_array_equal(series.usage, wanted)
    assert (series.unit, readout.warnings) == ("kWh", ())


def damaged(data, chance):
    data = bytearray(data[: chance.choice([None, None, 300, chance.randrange(len(data))])])
    for _ in range(chance.choice([1, 3, 30])):
        place = chance.randrange(min(len(data), chance.choice([300, len(data)])) + 1)
        patch = chance.choice(
            [b"", chance.randbytes(1), chance.choice(JUNK), data[place // 2 :][:40]]
        )
        data[place : place + chance.choice([0, 1, 1, 25])] = patch
    return bytes(data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", EXPORTS, ids=lambda path: path.name)
def test_damage_gives_a_sound_series_or_an_input_error(path):
    chance = random.Random(path.name)
    for _ in range(8):
        with contextlib.suppress(InputError):
            for series in read_text(damaged(path.read_bytes(), chance)).series:
                assert series.usage.index.is_monotonic_increasing
                assert series.usage.index.is_unique
                assert np.isfinite(series.usage).all()
