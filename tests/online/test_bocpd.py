import numpy as np
import pytest
from scipy import stats

from cpd_engine import InputError, OnlineBocpd, bocpd
from cpd_engine.online.bayesian import MOST_RUNS
from cpd_engine.search.noise import noise_variance


def three_levels(model):
    rng, levels = np.random.default_rng(0), np.repeat([9.0, 30, 16], 100)
    return rng.poisson(levels) if model == "counts" else rng.normal(levels, 3)


def predictive(model, baseline, run, value):
    """The density of `value` after the readings `run`, from the textbook formulas."""
    n = len(run)
    if model == "counts":
        rate = n + 1 / (baseline.mean() + 0.5 / len(baseline))
        return stats.nbinom.pmf(value, 1 + run.sum(), rate / (rate + 1))
    noise, centre = noise_variance(baseline), baseline.mean()
    weight = n + 1 / (9 + baseline.var() / noise)
    shift, shape = (run - centre).sum() / weight, 1 + n / 2
    spread = noise + (np.sum((run - centre) ** 2) - weight * shift**2) / 2
    return stats.t.pdf(value, 2 * shape, centre + shift, np.sqrt(spread / shape * (1 + 1 / weight)))


@pytest.mark.parametrize("model", ["gaussian", "counts"])
def test_the_posterior_is_the_exact_recursion(model):
    baseline, values = three_levels(model)[:80], three_levels(model)[85:115]
    result = bocpd(values, hazard=0.05, model=model, baseline=baseline)
    chances = np.array([])
    for t, value in enumerate(values):
        fits = [predictive(model, baseline, values[t - r : t], value) for r in range(t + 1)]
        chances = np.append(0.05, 0.95 * chances) * fits
        chances /= chances.sum()
        assert result.posterior[: t + 1, t] == pytest.approx(chances, abs=1e-9)


@pytest.mark.parametrize("model", ["gaussian", "counts"])
def test_one_reading_at_a_time_gives_the_batch_answer(model):
    values = three_levels(model)
    batch, live = bocpd(values, hazard=0.005, model=model), OnlineBocpd(hazard=0.005, model=model)
    for t, value in enumerate(values):  # which also shows that the batch call cannot look ahead
        live.update(value)
        assert live.run_length == batch.run_length[t]
    assert live.breaks == batch.breaks == pytest.approx((100, 200), abs=2)
    assert live.alarms == batch.alarms
    assert [alarm.direction for alarm in batch.alarms] == ["up", "down"]
    assert sum(live.posterior.values()) == pytest.approx(1)


def test_the_unit_and_offset_do_not_matter():
    values = three_levels("gaussian")
    plain = bocpd(values, hazard=0.01)
    for other in values * 1e-6, values * 1e3 + 1e9:
        assert bocpd(other, hazard=0.01).posterior == pytest.approx(plain.posterior, abs=1e-6)


def test_a_small_shift_after_a_long_run_is_found_in_bounded_memory():
    values = np.random.default_rng(1).normal(size=40_000) + np.repeat([0, 0.25], 20_000)
    result = bocpd(values, hazard=1e-5)
    assert result.breaks == pytest.approx((20_000,), abs=200)
    assert result.posterior.size <= 300 * 1000
    assert result.posterior.sum(axis=0) == pytest.approx(1)
    live = OnlineBocpd(hazard=1e-5)
    for value in values[:500]:
        live.update(value)
    assert len(live.posterior) == MOST_RUNS


@pytest.mark.parametrize("model", ["gaussian", "counts"])
def test_constant_and_noiseless_readings(model):
    assert bocpd(np.zeros(50), hazard=0.01, model=model).breaks == ()
    assert bocpd([4], hazard=0.01, model=model).breaks == ()
    assert bocpd(np.repeat([3, 9, 0, 2], 100), hazard=0.01, model=model).breaks == (100, 200, 300)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "counts"}, "Use the 'gaussian'"),
        ({"hazard": 1}, "probability"),
        ({"baseline": [2, 2, 2]}, "baseline is constant"),
    ],
)
def test_bad_input_names_its_cure(options, message):
    with pytest.raises(InputError, match=message):
        bocpd([1, -2, 3], **{"hazard": 0.01, **options})
