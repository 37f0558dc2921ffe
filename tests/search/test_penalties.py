import math

import numpy as np
import pytest

from cpd_engine import InputError, penalty_path, segment
from cpd_engine.search import cross_validated_penalty, elbow, lower_hull, noise_scale, rule_penalty


def test_rules_count_the_position_and_the_parameters():
    log_n = math.log(1024)
    rules = [rule_penalty(rule, 1024) for rule in ("aic", "bic", "mbic", "mdl")]
    assert rules == pytest.approx([4, 2 * log_n, 3 * log_n, 30])
    assert rule_penalty("bic", 1024, "meanvar") == pytest.approx(3 * log_n)
    assert rule_penalty("bic", 1024, "regression", n_covariates=2) == pytest.approx(4 * log_n)


def test_noise_scales_see_through_steps_and_spikes():
    rng = np.random.default_rng(0)
    level, cold = np.repeat([20.0, 200, 60, 90], 2500), rng.normal(size=10_000)
    noise = rng.normal(0, 3, 10_000)
    noise[::500] = 1e4
    for values, options, expected in [
        (level + noise, {"cost": "mean"}, 9),
        (level + noise + 40 * np.arange(10_000), {"cost": "linear"}, 9),
        (level + noise + 40 * cold, {"cost": "regression", "covariates": cold}, 9),
        (rng.poisson(level), {"cost": "poisson"}, 1),
        (5 * rng.poisson(level / 200), {"cost": "poisson"}, 5),
        (rng.gamma(4, level), {"cost": "gamma"}, 1 / 4),
    ]:
        assert noise_scale(values, **options) == pytest.approx(expected, rel=0.06)


def test_the_noise_of_a_meter_that_is_mostly_off_is_not_zero():
    rng = np.random.default_rng(1)
    values = rng.normal(size=4000) * (np.arange(4000) >= 3000)
    assert noise_scale(values) == pytest.approx(values.var(), rel=0.1)


def test_the_hull_leaves_out_points_that_no_penalty_selects():
    points = [(2, 40.0), (0, 100.0), (1, 90.0), (3, 35.0), (4, 30.0), (5, 30.0), (2, 45.0)]
    assert lower_hull(points) == ((1, 30, math.inf), (0, 5, 30), (4, 0, 5))


@pytest.mark.parametrize("levels", [[0], [0, 2], [0, 4, 2, 6]])
def test_the_elbow_is_at_the_true_number_of_changes(levels):
    values = np.repeat(levels, 200) + np.random.default_rng(2).normal(size=200 * len(levels))
    steps = penalty_path(values, min_penalty=0, max_penalty=math.inf, max_breaks=30).segmentations
    counts = [len(step.breaks) for step in steps]
    assert counts[elbow(counts, [step.cost for step in steps])] == len(levels) - 1


def test_held_out_blocks_resist_correlated_noise_better_than_bic():
    noise = np.convolve(np.random.default_rng(3).normal(size=3004), np.ones(5), "valid")
    values = noise + np.repeat([0, 8], 1500)
    at_bic = segment(values, penalty=rule_penalty("bic", 3000) * noise_scale(values))
    validated = segment(values, penalty=cross_validated_penalty(values))
    assert validated.breaks == pytest.approx((1500,), abs=5)
    assert len(at_bic.breaks) > 50


def test_cross_validation_needs_enough_values():
    with pytest.raises(InputError, match="Use BIC"):
        cross_validated_penalty([1, 2, 3, 4])
