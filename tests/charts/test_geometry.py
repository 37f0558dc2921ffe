import numpy as np
import pandas as pd
import pytest

from cpd_engine.charts import geometry
from cpd_engine.charts.description import Axis, Chart, Line, Panel
from cpd_engine.charts.readings import heat_map, with_gaps
from cpd_engine.core.errors import InputError

TIME = Axis(kind="time")


@pytest.mark.parametrize("seed", range(5))
def test_thinning_keeps_spikes_ends_and_gaps(seed):
    random = np.random.default_rng(seed)
    y = random.normal(size=random.integers(100_000, 300_000))
    spikes = np.arange(1, 20) * 4000 + random.integers(0, 1000, 19)
    y[spikes] = random.choice([-50, 50], 19)
    y[90_000:92_000] = np.nan
    kept = geometry.extremes(y, 2000)
    assert len(kept) <= 2002
    assert {0, len(y) - 1, *spikes} <= set(kept)
    assert np.isnan(y[kept]).any()


def test_a_zoomed_range_gets_every_point_and_the_rest_an_outline():
    x = np.arange(100_000.0)
    chart = Chart(title="", panels=(Panel((Line(x, np.sin(x)),)),))
    for outline, first in (True, 0), (False, 4999):
        shown = geometry.flatten(chart, (5000, 6000), 2000, outline=outline).panels[0].layers[0].x
        assert set(range(5000, 6001)) <= set(shown)
        assert shown[0] == first
        assert len(shown) < 1600


def test_times_are_placed_by_their_own_clock():
    summer = pd.Timestamp("2023-07-01 12:00")
    assert geometry.number(summer.tz_localize("Europe/Paris"), TIME) == summer.timestamp() * 1000


@pytest.mark.parametrize("bad", [("soon", "later"), ("2024-02-01", "2024-01-01")])
def test_a_senseless_range_is_refused(bad):
    with pytest.raises(InputError, match="range"):
        geometry.window(bad, TIME)


def test_lines_break_at_gaps_but_not_between_months():
    hours = pd.date_range("2023-01-01", periods=100, freq="h").delete(range(40, 45))
    assert np.flatnonzero(with_gaps(pd.Series(1.0, hours)).isna()).tolist() == [40]
    assert with_gaps(pd.Series(1.0, pd.date_range("2020", periods=30, freq="MS"))).notna().all()


def test_heat_map_follows_the_local_clock():
    hours = pd.date_range("2023-03-20", "2023-04-02 23:00", freq="h", tz="Europe/London")
    cells = heat_map(pd.Series(hours.hour * 1.0, hours)).panels[0].layers[0].z
    assert cells.shape == (24, 14)
    assert (cells[9] == 9).all()
    assert np.argwhere(np.isnan(cells)).tolist() == [[1, 6]]  # the hour that spring skips
    assert heat_map(pd.Series(1.0, pd.date_range("2023", periods=50))) is None
