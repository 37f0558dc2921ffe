import math
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from cpd_engine import InputError, switchpoint
from cpd_engine.bayes import multiple_switchpoints, several

SHORT = np.array([4.0, 6, 5, 3, 9, 12, 8, 11, 2, 3])
RATES = np.geomspace(1e-4, 1e5, 6000)
MODELS = [{"model": "poisson"}, {"model": "gamma", "shape": 6}]


@cache
def integrated(start, end, prior_mean, model):
    """A stretch's evidence and posterior mean, by numerical integration over its rate."""
    y = SHORT[start:end, None]
    if model == "poisson":
        joint = stats.expon.pdf(RATES, scale=prior_mean) * stats.poisson.pmf(y, RATES).prod(axis=0)
    else:
        joint = stats.invgamma.pdf(RATES, 2, scale=prior_mean)
        joint *= stats.gamma.pdf(y, 6, scale=RATES / 6).prod(axis=0)
    evidence = np.trapezoid(joint, RATES)
    return evidence, np.trapezoid(joint * RATES, RATES) / evidence


@pytest.mark.parametrize("options", MODELS)
def test_one_switchpoint_against_numerical_integration(options):
    found, model = switchpoint(SHORT, prior_before=3, prior_after=20, **options), options["model"]
    first = np.array([integrated(0, t, 3, model) for t in range(10)])
    second = np.array([integrated(t, 10, 20, model) for t in range(10)])
    evidence = first[:, 0] * second[:, 0]
    chance = evidence / evidence.sum()
    assert found.probability == pytest.approx(chance, rel=1e-3)
    assert found.odds == pytest.approx(evidence[1:].mean() / integrated(0, 10, 3, model)[0], 1e-3)
    assert found.before.mean == pytest.approx(chance @ first[:, 1], rel=1e-3)
    assert found.after.mean == pytest.approx(chance @ second[:, 1], rel=1e-3)
    expected = [chance @ np.where(np.arange(10) > t, first[:, 1], second[:, 1]) for t in range(10)]
    assert found.expected == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("options", MODELS)
def test_several_switchpoints_against_every_placement(options):
    found = multiple_switchpoints(SHORT, max_switchpoints=3, prior_mean=6, **options)
    by_count, by_place, expected, weights = np.zeros(4), np.zeros(10), np.zeros(10), {}
    for count in range(4):
        for places in combinations(range(1, 10), count):
            edges = (0, *places, 10)
            parts = np.array([integrated(a, b, 6, options["model"]) for a, b in pairwise(edges)])
            weights[places] = weight = parts[:, 0].prod() / math.comb(9, count)
            by_count[count] += weight
            by_place[list(places)] += weight
            expected += weight * np.repeat(parts[:, 1], np.diff(edges))
    assert found.count_probability == pytest.approx(by_count / by_count.sum(), rel=1e-3)
    assert found.probability == pytest.approx(by_place / by_count.sum(), rel=1e-3)
    assert found.expected == pytest.approx(expected / by_count.sum(), rel=1e-3)
    likeliest = [places for places in weights if len(places) == by_count.argmax()]
    assert found.positions == max(likeliest, key=weights.get)


@pytest.mark.parametrize("n", [60, 3000])
def test_intervals_are_the_quantiles_of_the_whole_mixture(n):
    y = np.random.default_rng(0).poisson(np.repeat([5, 5 + 12 / math.sqrt(n)], n // 2))
    found, places = switchpoint(y), np.arange(n)
    sums = np.append(0, y.cumsum())[:-1]
    before = stats.gamma(1 + sums, scale=1 / (places + 1 / y.mean()))
    after = stats.gamma(1 + y.sum() - sums, scale=1 / (n - places + 1 / y.mean()))

    def chance_below(rate, t):
        return found.probability @ np.where(places > t, before.cdf(rate), after.cdf(rate))

    for t in 0, n // 3, n // 2, n - 1:
        band = [chance_below(edge[t], t) for edge in (found.expected_low, found.expected_high)]
        assert band == pytest.approx([0.025, 0.975], abs=0.004)
    middle = brentq(lambda rate: chance_below(rate, n) - 0.5, 1, 20)
    assert found.after.low < middle < found.after.high
    assert chance_below(found.after.high, n) == pytest.approx(0.975, abs=0.003)
    assert np.trapezoid(found.after.density, found.after.grid) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("means", "verdict"),
    [
        (np.full(400, 50.0), "absent"),
        (np.repeat([50.0, 60], 200), "sudden"),
        (np.linspace(50, 100, 400), "gradual"),
        (np.interp(np.arange(400), [150, 250], [50, 150]), "gradual"),
    ],
)
def test_verdicts(means, verdict):
    rng = np.random.default_rng(1)
    assert switchpoint(rng.poisson(means)).verdict == verdict
    assert switchpoint(rng.gamma(50, means / 50), model="gamma").verdict == verdict


def test_noiseless_readings():
    for model in "poisson", "gamma":
        assert switchpoint(np.full(40, 7), model=model).verdict == "absent"
        step = switchpoint(np.repeat([7, 30], 20), model=model)
        assert (step.position, step.verdict, step.warnings) == (20, "sudden", ())


def test_dispersed_readings_are_steered_to_gamma_which_ignores_the_unit():
    rng = np.random.default_rng(2)
    kwh = rng.gamma(8, np.repeat([50, 80], 300))
    assert "Use the Gamma model" in switchpoint(kwh).warnings[-1]
    assert switchpoint(rng.poisson(np.repeat([50, 80], 300))).warnings == ()
    plain, in_wh = switchpoint(kwh, model="gamma"), switchpoint(kwh * 1000, model="gamma")
    assert (plain.shape, plain.warnings) == (pytest.approx(8, rel=0.15), ())
    assert in_wh.probability == pytest.approx(plain.probability, abs=1e-9)


def test_a_daily_cycle_is_reported_as_correlation():
    values = 10 + np.sin(np.arange(480) * math.tau / 24)
    assert "correlated" in switchpoint(values, model="gamma").warnings[0]


def test_cells_on_a_long_series_come_close_to_the_exact_sums(monkeypatch):
    y = np.random.default_rng(3).poisson(np.repeat([50, 200, 196], [501, 400, 599]))
    cells = multiple_switchpoints(y, max_switchpoints=3)
    monkeypatch.setattr(several, "EXACT_LENGTH", len(y))
    exact = multiple_switchpoints(y, max_switchpoints=3)
    assert (cells.exact, exact.exact, cells.positions[0]) == (False, True, 501)
    assert cells.count_probability == pytest.approx(exact.count_probability, abs=0.02)
    assert cells.expected == pytest.approx(exact.expected, rel=0.005)


@pytest.mark.parametrize("call", [switchpoint, multiple_switchpoints])
@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, -2, 3], {}, "Use a Gaussian model"),
        ([1, 0, 3], {"model": "gamma"}, "use the Poisson model"),
        ([0.1, 0.2, 0.3], {}, "Use the Gamma model"),
        ([1, 2, 3], {"shape": 2}, "has no shape"),
        ([1, 2], {}, "Too few"),
    ],
)
def test_bad_input_says_which_model_to_use(call, values, options, message):
    with pytest.raises(InputError, match=message):
        call(values, **options)
