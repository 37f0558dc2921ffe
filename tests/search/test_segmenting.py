import math

import numpy as np
import pytest

from cpd_engine import InputError, penalty_path, segment
from cpd_engine.search import estimated_seconds, functional, problem, with_breaks


def staircase(n, changes, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=changes + 1)[np.sort(rng.integers(0, changes + 1, n))] + rng.normal(
        size=n
    )


def long_series(kind, n=24_000):
    rng = np.random.default_rng(4)
    return {
        "few changes": lambda: staircase(n, 12),
        "many changes": lambda: staircase(n, 400),
        "heavy tails": lambda: rng.standard_t(2, n),
        "tied": lambda: (staircase(n, 12) / 2).round(),
        "random walk": lambda: rng.normal(size=n).cumsum() / 50,
        "ramp": lambda: np.linspace(3, 0, n),
        "register": lambda: rng.poisson(0.3, n).cumsum() / 100,
        "wave": lambda: np.sin(np.arange(n) / 4000),
    }[kind]()


@pytest.mark.parametrize(
    "kind",
    [
        "few changes",
        "many changes",
        "heavy tails",
        "tied",
        "random walk",
        "ramp",
        "register",
        "wave",
    ],
)
def test_the_shortcuts_for_long_series_are_exact(kind):
    values = long_series(kind)
    for penalty, min_size in (6, 1), (25, 1), (3, 9), (12, 300):
        fast, slow = (
            segment(values, penalty=penalty, min_size=min_size, search=search).objective(penalty)
            for search in ("auto", "pelt")
        )
        assert fast == pytest.approx(slow, rel=1e-10)


def test_a_wanted_number_off_the_hull():
    pulse = np.repeat([0.0, 5, 0], [4000, 100, 3000])
    path = penalty_path(pulse, min_penalty=1e-3, max_penalty=math.inf)
    assert [found.breaks for found in path.segmentations] == [(), (4000, 4100)]
    assert with_breaks(pulse, 1).breaks == (4000,)


def test_one_greedy_split_and_a_tied_pair():
    assert with_breaks([1, 2, 4], 1, search="binseg").breaks == (2,)
    assert segment([0, 0, 4, 5], penalty=1, cost="meanvar").breaks == (2,)


def test_binary_segmentation_misses_a_short_excursion():
    pulse = np.repeat([0.0, 3, 0], [200, 10, 200])
    assert segment(pulse, penalty=20).breaks == (200, 210)
    assert segment(pulse, penalty=20, search="binseg").breaks == ()


@pytest.mark.parametrize("search", ["auto", "pelt", "binseg"])
def test_small_changes_survive_beside_a_huge_one(search):
    values = np.random.default_rng(5).normal(size=900) + np.repeat([0, 1e10, 1e10 + 6], 300)
    assert segment(values, penalty=30, search=search).breaks == (300, 600)


def test_a_wild_reading_is_isolated_absorbed_or_refused():
    values = np.random.default_rng(6).normal(size=600) + np.repeat([0, 6], 300)
    values[100] = -1e10
    assert segment(values, penalty=30).breaks == (100, 101, 300)
    for cost in "huber", "absolute":
        assert segment(values, penalty=30, min_size=10, cost=cost).breaks == (300,)
    for cost in "mean", "linear":
        with pytest.raises(InputError, match=r"position 100 .* rounding"):
            segment(values, penalty=30, min_size=10, cost=cost)


def test_regression_finds_a_new_slope_despite_redundant_covariates():
    rng = np.random.default_rng(7)
    cold = np.maximum(rng.normal(2, 5, 400), 0) * (np.arange(400) > 80)
    values = cold * np.repeat([1, 2], 200) + rng.normal(size=400)
    covariates = np.column_stack([cold, 2 * cold, np.ones(400)])
    found = segment(values, penalty=30, cost="regression", covariates=covariates)
    assert found.breaks == pytest.approx((200,), abs=3)


@pytest.mark.parametrize("search", ["auto", "binseg"])
def test_a_path_agrees_with_single_searches_and_can_be_cut_short(search):
    values = staircase(600, 8)
    options = {"min_penalty": 3, "max_penalty": math.inf, "search": search}
    whole = penalty_path(values, **options)
    counts = [len(found.breaks) for found in whole.segmentations]
    assert counts == sorted(set(counts))
    assert (counts[0], whole.min_penalty, whole.max_penalty) == (0, 3, math.inf)
    for penalty in np.geomspace(3, 1000, 40):
        assert whole.at(penalty) == segment(values, penalty=penalty, search=search)
    for most in 0, 1, 5, 11:
        cut = penalty_path(values, max_breaks=most, **options)
        kept = sum(count <= most for count in counts)
        assert cut.segmentations == whole.segmentations[:kept]
        assert cut.min_penalty == pytest.approx(whole.intervals[kept - 1][0])
        with pytest.raises(InputError, match="covers penalties from"):
            cut.at(3)


@pytest.mark.parametrize("search", ["auto", "binseg"])
def test_a_path_over_one_penalty_has_one_segmentation(search):
    values = staircase(200, 4)
    path = penalty_path(values, min_penalty=9, max_penalty=9, search=search, max_breaks=0)
    assert path.segmentations == (segment(values, penalty=9, search=search),)
    assert path.at(9).breaks


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([], {}, "Too few"),
        ([1, math.nan], {}, "missing"),
        ([1, 1e200], {}, "another unit"),
        ([1, 2], {"penalty": -1}, "penalty must be"),
        ([1, 2], {"penalty": math.nan}, "penalty must be"),
        ([1, 2], {"min_size": 3}, "Lower the minimum"),
        ([1, 2], {"min_size": 1.5}, "whole number"),
        ([1, 2], {"cost": "l2"}, "cost must be one of 'mean'"),
        ([1, 2], {"search": "fast"}, "search must be one of 'auto'"),
        ([1, -2], {"cost": "poisson"}, "Use the 'mean'"),
        ([1, 0], {"cost": "gamma"}, "Use the 'poisson'"),
        ([1, 2], {"cost": "regression"}, "needs covariates"),
        ([1, 2], {"covariates": [1, 2]}, "Use the 'regression'"),
        ([1, 2, 3], {"cost": "regression", "covariates": [1, 2]}, "one row for each"),
        ([1, 2, 3], {"cost": "regression", "covariates": [1, 2, math.nan]}, "missing"),
    ],
)
def test_bad_input_names_its_cure(values, options, message):
    with pytest.raises(InputError, match=message):
        segment(values, **{"penalty": 1, **options})


def test_only_the_quadratic_search_is_expected_to_take_minutes():
    assert estimated_seconds(10**6, "mean", "optimal") > 120 > estimated_seconds(10**6)
    assert estimated_seconds(365, "huber", "optimal") < 1


def test_the_shortcuts_agree_with_the_unpruned_search_on_awkward_series(monkeypatch):
    monkeypatch.setattr(functional, "_LONG", 0)
    monkeypatch.setattr(problem, "_SHORT", 0)
    rng = np.random.default_rng(8)
    for seed in range(300):
        values = staircase(int(rng.integers(60, 900)), int(rng.integers(4)), seed)
        values = (values, values.round(), np.sort(values.round(1)), values > 2)[seed % 4]
        penalty, min_size = rng.uniform(0, 16) * values.var(), int(rng.choice([1, 2, 5, 15]))
        both = [{"search": search, "min_size": min_size} for search in ("auto", "optimal")]
        fast, slow = (segment(values, penalty=penalty, **how).objective(penalty) for how in both)
        assert fast == pytest.approx(slow, rel=1e-10)
        if seed % 5 == 0:
            fast, slow = (
                problem.Problem.checked(values, "mean", covariates=None, **how) for how in both
            )
            assert fast.solve_for(3).cost == pytest.approx(slow.solve_for(3).cost, rel=1e-10)
