"""NEM12 and Green Button."""

import pandas as pd
import pytest

from tests.reading.files import read_text

CHANNEL = "200,EXMP000017,E1,E1,E1,N1,METER17,KWH,{},"


def day(date, values, quality="A"):
    return f"300,{date},{','.join(map(str, values))},{quality},,,20240301000000,"


def test_nem12_with_no_opening_record_blank_rows_and_data_after_its_end():
    lines = [CHANNEL.format(30), day(20240101, [1] * 48), "", ",,,", "900"]
    readout = read_text([*lines, CHANNEL.format(30), day(20240102, [2] * 48), "900"])
    (series,) = readout.series
    assert (series.unit, series.usage.sum(), readout.warnings) == ("kWh", 144, ())


@pytest.mark.parametrize("count", [47, 96])
def test_nem12_row_of_the_wrong_length_is_reported_not_cut(count):
    readout = read_text([CHANNEL.format(30), day(20240101, [1] * 48), day(20240102, [1] * count)])
    assert len(readout.series[0].usage) == 48
    assert f"{count} readings where the declared interval needs 48" in readout.warnings[0]


def test_nem12_null_data_is_missing_and_not_zero():
    lines = [day(20240101, [0] * 8 + [1] * 40, "V"), "400,1,8,N,,", day(20240102, [0] * 48, "N")]
    assert list(read_text([CHANNEL.format(30), *lines]).series[0].usage) == [1] * 40


def test_nem12_meter_upgraded_to_five_minutes_is_one_even_series():
    old, new = day(20240101, [6] * 48), day(20240102, [1] * 288)
    (series,) = read_text([CHANNEL.format(30), old, CHANNEL.format(5), new]).series
    assert (list(series.usage), len(series.readings)) == ([6] * 96, 336)


def entry(own, related, body):
    links = "".join(f'<link rel="related" href="{href}"/>' for href in related)
    return f'<entry><link rel="self" href="{own}"/>{links}<content>{body}</content></entry>'


def meter(number, kind, unit, power, seconds):
    point = f"/UsagePoint/{number}"
    readings = "".join(
        f"<e:IntervalReading><e:timePeriod><e:duration>{length}</e:duration><e:start>"
        f"{1704067200 + sum(seconds[:n])}</e:start></e:timePeriod><e:value>{length}</e:value>"
        "</e:IntervalReading>"
        for n, length in enumerate(seconds)
    )
    about = f"<e:uom>{unit}</e:uom><e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier>"
    return [
        entry(point, [], f"<e:UsagePoint><e:kind>{kind}</e:kind></e:UsagePoint>"),
        entry(f"{point}/MeterReading/1", [f"/ReadingType/{number}"], "<e:MeterReading/>"),
        entry(f"/ReadingType/{number}", [], f"<e:ReadingType>{about}</e:ReadingType>"),
        entry(
            f"{point}/MeterReading/1/Block/1", [], f"<e:IntervalBlock>{readings}</e:IntervalBlock>"
        ),
    ]


def test_green_button_meters_are_matched_by_links_not_by_order():
    power, gas = (
        meter(1, 0, 72, 3, [3600] * 4),
        meter(10, 1, 169, -3, [86400 * n for n in (29, 33, 30)]),
    )
    entries = "".join(one + other for one, other in zip(power, gas, strict=True))
    readout = read_text(
        f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{entries}</feed>'
    )
    electricity, gas = readout.select("Electricity"), readout.select("Gas")
    assert (electricity.unit, list(electricity.usage)) == ("Wh", [3_600_000] * 4)
    assert (gas.usage_unit, list(gas.usage)) == ("therms per day", pytest.approx([86.4] * 3))
    assert gas.usage.index[0] == pd.Timestamp("2024-01-01", tz="UTC")
