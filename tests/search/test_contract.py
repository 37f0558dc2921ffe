"""What every search promises with every cost."""

import math
from functools import cache

import numpy as np
import pytest

from cpd_engine import InputError, penalty_path, segment
from cpd_engine.search import (
    COSTS,
    SEARCHES,
    cross_validated_penalty,
    noise_scale,
    rule_penalty,
    with_breaks,
)
from tests.search.reference import direct_cost, least_by_count, total

EXACT = [search for search in SEARCHES if search != "binseg"]
every_search = pytest.mark.parametrize("search", SEARCHES)
pytestmark = pytest.mark.parametrize("cost", COSTS)


def model(cost, n):
    temperature = np.random.default_rng(n).integers(0, 6, n) * 3.0
    return {"cost": cost, "covariates": temperature if cost == "regression" else None}


def bic(values, cost):
    return rule_penalty("mbic", len(values), cost) * noise_scale(values, **model(cost, len(values)))


@cache
def short_cases(cost):
    rng, cases = np.random.default_rng(1), []
    for number in range(12):
        n, min_size = int(rng.integers(6, 12)), int(rng.integers(1, 4))
        values = rng.integers(1, 5, n).astype(float) if number % 2 else rng.lognormal(size=n)
        if cost == "poisson":
            values = values.round() - number % 2
        of = direct_cost(cost, values, model(cost, n)["covariates"])
        shortest = max(min_size, COSTS[cost].min_size + (cost == "regression"))
        cases.append((values, min_size, shortest, of, least_by_count(of, n, shortest)))
    return cases


def two_changes(cost):
    noise = np.random.default_rng(2).normal(size=450)
    if cost == "variance":
        return 100 + noise * np.repeat([1, 8, 1], 150)
    return 100 + noise + np.repeat([0, 6, 2], 150)


@every_search
def test_against_every_segmentation_there_is(cost, search):
    for values, min_size, shortest, of, least in short_cases(cost):
        n = len(values)
        options = {**model(cost, n), "search": search, "min_size": min_size}
        path = penalty_path(values, min_penalty=0, max_penalty=math.inf, **options)
        for penalty in 0.0, 0.137, 0.93, 4.1:
            optimum = min(value + penalty * count for count, value in least.items())
            for found in segment(values, penalty=penalty, **options), path.at(penalty):
                assert np.diff([0, *found.breaks, n]).min() >= shortest
                assert found.cost == pytest.approx(total(of, found.breaks, n), abs=1e-6)
                if search in EXACT:
                    assert found.objective(penalty) == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("search", EXACT)
def test_every_wanted_number_of_breaks_is_optimal(cost, search):
    for values, min_size, _, _, least in short_cases(cost):
        options = {**model(cost, len(values)), "search": search, "min_size": min_size}
        for count, optimum in least.items():
            found = with_breaks(values, count, **options)
            assert (len(found.breaks), found.cost) == (count, pytest.approx(optimum, abs=1e-6))
        with pytest.raises(InputError, match="do not fit"):
            with_breaks(values, len(least), **options)


@pytest.mark.parametrize("min_size", [1, 7, 40])
def test_pruning_loses_nothing_on_longer_series(cost, min_size):
    rng = np.random.default_rng(min_size)
    values = np.repeat(rng.uniform(5, 9, 6), 50) + np.linspace(0, 3, 300) + rng.normal(size=300)
    for penalty in bic(values, cost) * np.array([0.05, 0.3, 2]):
        options = {**model(cost, 300), "penalty": penalty, "min_size": min_size}
        found = [segment(values, search=search, **options).objective(penalty) for search in EXACT]
        assert found == pytest.approx([found[-1]] * len(EXACT), rel=1e-10)


@every_search
def test_finds_clear_changes_in_any_unit_and_leaves_the_input_alone(cost, search):
    kwh, options = two_changes(cost), {**model(cost, 450), "search": search, "min_size": 5}
    kwh.flags.writeable = False
    breaks = segment(kwh, penalty=bic(kwh, cost), **options).breaks
    assert breaks == pytest.approx((150, 300), abs=4)
    for factor in 1e-6, 1e3:
        penalty = bic(kwh * factor, cost)
        assert penalty == pytest.approx(bic(kwh, cost) * factor ** COSTS[cost].unit_power)
        assert segment(kwh * factor, penalty=penalty, **options).breaks == breaks
    if cost not in ("poisson", "gamma"):
        assert segment(kwh + 1e9, penalty=bic(kwh + 1e9, cost), **options).breaks == breaks


@every_search
def test_constant_and_tied_values(cost, search):
    flicker = 7.0 + (np.random.default_rng(3).random(200) < 0.5)
    for values in np.full(200, 0.1), flicker:
        found = segment(values, penalty=bic(values, cost), search=search, **model(cost, 200))
        assert found.breaks == ()
        assert math.isfinite(found.cost)
    step = np.repeat([0.1, 0.7], [160, 40])
    found = segment(step, penalty=bic(step, cost), search=search, **model(cost, 200))
    assert found.breaks == (160,)


def test_cross_validation_keeps_real_changes_and_invents_none(cost):
    for values, count in (two_changes(cost), 2), (two_changes(cost)[:150], 0):
        options = {**model(cost, len(values)), "min_size": 5}
        penalty = cross_validated_penalty(values, **options)
        assert len(segment(values, penalty=penalty, **options).breaks) == count
