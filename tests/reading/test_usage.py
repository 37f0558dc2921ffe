"""Registers, bills and changes of interval."""

import numpy as np
import pandas as pd
import pytest

from tests.reading.files import hours, load, read_text, table

USE = load(100)
COUNT = (50_000 + np.r_[0, USE.cumsum()]).round(2)


def register(values, times=None, **overrides):
    times = hours(len(values)) if times is None else times
    return read_text(table("Time,kWh", times, np.round(values, 2)), **overrides)


@pytest.mark.parametrize(
    "values",
    [
        COUNT,
        (COUNT + 47_500) % 100_000,
        np.r_[COUNT[:40], COUNT[40:] - COUNT[39]],
        np.r_[0, np.concatenate([part.cumsum() for part in np.split(USE, [50])])],
    ],
    ids=["plain", "rollover", "reset", "counts from zero"],
)
def test_use_is_recovered_exactly(values):
    readout = register(values)
    assert readout.series[0].usage.index.equals(hours(100))
    np.testing.assert_allclose(readout.series[0].usage, USE)
    assert readout.warnings == ()


@pytest.mark.parametrize("false", [0, 123.4, 9_999_999])
@pytest.mark.parametrize("rows", [slice(40, 41), slice(40, 44)])
def test_false_readings_neither_add_nor_remove_use(false, rows):
    values = COUNT.copy()
    values[rows] = false
    usage = register(values).series[0].usage
    assert usage.sum() == pytest.approx(USE.sum())
    assert 0 < usage.min() <= usage.max() <= USE.max() + 1e-6


@pytest.mark.parametrize("start", [7_000, 800_000])
def test_a_swap_to_a_used_meter_leaves_one_interval_unknown(start):
    readout = register(np.r_[COUNT[:40], COUNT[40:] - COUNT[40] + start])
    np.testing.assert_allclose(readout.series[0].usage, np.delete(USE, 39))
    assert "swapped" in readout.warnings[0]


def test_use_across_a_gap_is_spread_and_not_a_spike():
    kept = np.r_[:30, 50:101]
    usage = register(COUNT[kept], hours(101)[kept]).series[0].usage
    np.testing.assert_allclose(usage[29:50], USE[29:50].mean())
    assert usage.sum() == pytest.approx(USE.sum())


def test_a_register_logged_on_change_gets_even_steps():
    times = hours(1)[0] + pd.to_timedelta(np.r_[0, USE.cumsum().round()], unit="min")
    usage = register(COUNT, times).series[0].usage
    assert set(usage.index.diff()[1:]) == {pd.Timedelta("1h")}
    np.testing.assert_allclose(usage[:-1], 60, rtol=0.03)


def test_a_register_read_by_hand_is_compared_per_day():
    days = np.array([0, 28, 63, 91, 130])
    times = pd.Timestamp("2024-01-03") + pd.to_timedelta(days, unit="D")
    (series,) = read_text(table("Date,Meter reading (m3)", times, 8000 + 12 * days)).series
    assert (list(series.usage), series.usage_unit) == ([12] * 4, "m³ per day")


@pytest.mark.parametrize(
    ("head", "values"),
    [
        ("Time,kW", COUNT),
        ("Time,Reading (kWh)", USE),
        ("Time,kWh", np.repeat([10.0, 20, 30, 40], 25)),
        ("Time,kWh", np.full(50, 5.0)),
    ],
)
def test_what_is_not_a_register(head, values):
    assert not read_text(table(head, hours(len(values)), values)).series[0].is_register


def test_the_analyst_decides_what_is_a_register():
    np.testing.assert_allclose(register(COUNT, register=False).series[0].usage, COUNT)
    assert list(register([5, 7, 10], register=True).series[0].usage) == [2, 3]


@pytest.mark.parametrize("last_day", [0, 1])
def test_bills_of_unequal_length_are_level_per_day(last_day):
    edges = pd.Timestamp("2023-01-14") + pd.to_timedelta([0, 29, 62, 90, 125], unit="D")
    ends = (edges[1:] - pd.Timedelta(days=last_day)).date
    lines = table("From,To,kWh", edges[:-1], ends, 10 * edges.diff()[1:].days, pattern="%F")
    assert list(read_text(lines).series[0].usage) == [10] * 4


def test_bills_with_one_date_end_on_it():
    edges = pd.Timestamp("2023-01-14") + pd.to_timedelta([0, 30, 63, 91, 121], unit="D")
    usage = read_text(table("Date,kWh", edges[1:], 10 * edges.diff()[1:].days)).series[0].usage
    assert list(usage.items()) == [(start, 10) for start in edges[:-1]]


@pytest.mark.parametrize(("unit", "fine"), [("kWh", 2), ("kW", 8)])
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_change_of_interval_is_not_a_change_of_use(unit, fine, stamps):
    edges = hours(48).append(pd.date_range("2024-01-17", periods=193, freq="15min"))
    times = edges[:-1] if stamps == "start" else edges[1:]
    lines = table(f"Time,{unit}", times, [8] * 48 + [fine] * 192)
    usage = read_text(lines, stamps=stamps).series[0].usage
    assert list(usage.items()) == [(time, 8) for time in hours(96)]


def test_gaps_and_repeats_leave_a_trace():
    lines = table("Time,kWh", hours(48), load(48))
    notes = " ".join(read_text(lines[:10] + lines[13:] + lines[-1:]).notes)
    assert "1 gap, with 3 readings missing" in notes
    assert "1 repeated reading" in notes


def test_a_register_on_a_bill_was_read_at_the_bills_end():
    edges, use = pd.date_range("2023-01-01", periods=7, freq="MS"), np.array([5, 9, 2, 7, 4, 6])
    count = 9000 + (use * edges.diff()[1:].days.to_numpy()).cumsum()
    lines = table("From,To,Reading (kWh)", edges[:-1], edges[1:].date, count, pattern="%F")
    usage = read_text(lines).series[0].usage
    assert list(usage.items()) == list(zip(edges[1:-1], use[1:], strict=True))


def test_a_coarse_register_that_seldom_ticks_is_still_a_register():
    (series,) = register(7000 + np.arange(2000) // 40).series
    assert (series.is_register, series.usage.sum()) == (True, 49)


def test_a_net_register_is_a_doubt_until_it_is_named_as_one():
    lines = table("Time,Reading (kWh)", hours(100), (50_000 + (USE - 50).cumsum()).round(2))
    assert "net meter" in read_text(lines).warnings[0]
    np.testing.assert_allclose(
        read_text(lines, register=True).series[0].usage, USE[1:] - 50, atol=1e-6
    )


@pytest.mark.parametrize(
    ("name", "step", "is_register", "doubted"),
    [
        ("Customers", "YS", False, False),
        ("Output index", "YS", False, False),
        ("Sales (kWh)", "YS", False, False),
        ("Reading", "YS", True, True),
        ("Reading (kWh)", "YS", True, False),
        ("GDP ($)", "QS", True, True),
        ("Output index", "MS", True, True),
        ("Customers", "D", True, True),
        ("Meter reading", "D", True, False),
        ("kWh", "D", True, False),
        ("Value", "h", True, False),
    ],
)
def test_a_rising_series_is_a_doubt_unless_name_unit_or_step_tell(name, step, is_register, doubted):
    times = pd.date_range("1990-01-01", periods=30, freq=step)
    readout = read_text(table(f"Time,{name}", times, COUNT[:30]))
    assert readout.series[0].is_register == is_register
    assert any("running total" in warning for warning in readout.warnings) == doubted
