"""A meter with no readings is never dropped without a word."""

import pytest

from cpd_engine import InputError, read
from tests.reading.files import file_of, hours, load, read_text, table

USE, BLANK = list(load(24)), [""] * 24
DAYS = [f"2024-01-{day}" for day in range(13, 19)]


def long(**meters):
    rows = (table("", hours(24), [name] * 24, values)[1:] for name, values in meters.items())
    return ["Time,Meter,kWh", *(row for part in rows for row in part)]


def by_day(**meters):
    head = "Meter,Date," + ",".join(f"{hour:02}:00" for hour in range(24))
    return [head, *(",".join(map(str, [m, day, *v])) for m, v in meters.items() for day in DAYS)]


def across(**meters):
    rows = (",".join(map(str, [name, *values[:6]])) for name, values in meters.items())
    return [",".join(["Meter", *DAYS]), *rows, "Source: the landlord"]


def wide(**meters):
    return table(",".join(["Time", *meters]), hours(24), *meters.values())


@pytest.mark.parametrize("layout", [long, by_day, across, wide])
def test_a_blank_meter_is_listed_and_noted(layout):
    readout = read_text(layout(North=USE, South=BLANK, West=USE[::-1]))
    assert [series.name for series in readout.series] == ["North", "West"]
    assert [meter.name for meter in readout.left_out] == ["South"]
    assert "'South': Left out, for want of readings." in readout.notes


def test_the_one_meter_that_remains_keeps_its_name_and_does_not_stand_in():
    readout = read_text(long(Block10=USE, Block1=BLANK))
    assert [series.name for series in readout.series] == ["Block10"]
    with pytest.raises(InputError, match="'Block1' was left out"):
        readout.select("Block1")


def test_remarks_flags_and_gaps_are_not_meters():
    lines = table("Time,kWh,Remark,kWh quality", hours(24), ["", *USE[1:]], BLANK, ["good"] * 24)
    assert read_text(lines).left_out == ()


def test_a_meter_that_another_file_has_is_not_left_out():
    files = [file_of(long(North=USE, South=BLANK)), file_of(long(North=USE, South=USE))]
    assert read(files).left_out == ()


def test_a_header_under_a_preamble_is_said_to_have_no_readings():
    with pytest.raises(InputError, match="header but no readings"):
        read_text(["Name,A Customer", "Account,12345", "", "Type,Date,Usage (kWh),Notes"])
