import math
from itertools import combinations

import numpy as np
import pytest

from cpd_engine import InputError, find_knots


def hinge_rss(x, y, knots):
    design = np.column_stack([x**0, x, *(np.maximum(x - x[k], 0) for k in knots)])
    return np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2)


@pytest.mark.parametrize("gaps", [False, True])
def test_short_series_get_the_best_of_all_allowed_placements(gaps):
    rng = np.random.default_rng(0)
    y = rng.normal(size=38).cumsum()
    x = rng.integers(1, 9 if gaps else 2, 38).cumsum().astype(float)
    search = find_knots(y, positions=x if gaps else None)
    assert (sorted(search.fits), search.skipped) == ([0, 1, 2, 3], (4,))
    for count, fit in search.fits.items():
        allowed = [k for k in combinations(range(9, 28), count) if all(np.diff(k) >= 8)]
        assert fit.knots == min(allowed, key=lambda knots: hinge_rss(x, y, knots))
        assert fit.rss == pytest.approx(hinge_rss(x, y, fit.knots))
        assert fit.rss == pytest.approx(np.sum((y - fit.fitted) ** 2))
        assert fit.bic == pytest.approx(38 * math.log(fit.rss / 38) + (2 + count) * math.log(38))
        assert fit.aic == pytest.approx(38 * math.log(fit.rss / 38) + (2 + count) * 2)
        assert fit.exhaustive


def test_a_long_noiseless_trend_is_recovered_to_the_reading():
    knots = (503, 1111, 1900, 2477, 3100)
    y = 1e6 + np.interp(np.arange(3650), (0, *knots, 3649), (0, 503, 199, 988, 988, 365, 914))
    best = find_knots(y, max_knots=6).best
    assert (best.knots, best.exhaustive) == (knots, False)
    assert best.slopes == pytest.approx((1, -0.5, 1, 0, -1, 1), abs=1e-9)


def test_aic_accepts_a_knot_that_bic_does_not():
    t = np.arange(200)
    y = (-1.0) ** t + 0.005 * np.abs(t - 100)
    assert find_knots(y).best.knots == ()
    assert len(find_knots(y, criterion="aic").best.knots) == 1


@pytest.mark.parametrize("y", [np.zeros(60), np.full(60, 0.1), np.arange(60) * 0.3, [1, 5, 2]])
def test_a_straight_or_tiny_series_has_no_knots(y):
    best = find_knots(y, min_segment_length=1, edge_buffer=0).best
    assert best.knots == ()
    assert math.isfinite(best.bic)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edge_buffer": 0.5}, "below 0.5"),
        ({"max_knots": -1}, "max_knots"),
        ({"grid_resolution": 1}, "grid_resolution"),
        ({"criterion": "mdl"}, "'bic', 'aic'"),
        ({"positions": [0, 1, 1, 2]}, "rising"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        find_knots([1, 2, 3, 4], **options)
