"""The posterior of one switchpoint."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from cpd_engine.bayes.diagnostics import check_fit, verdict
from cpd_engine.bayes.mixtures import expected_use, rate_posterior
from cpd_engine.bayes.models import Regimes, checked_readings, shape_around_one_step
from cpd_engine.bayes.results import TAIL, Switchpoint
from cpd_engine.core.checks import positive


def switchpoint(
    values: ArrayLike,
    *,
    model: str = "poisson",
    prior_before: float | None = None,
    prior_after: float | None = None,
    shape: float | None = None,
) -> Switchpoint:
    """Find the exact posterior of when a rate switched once, and of the rates on either side.

    The position is uniform on 0 to n - 1 beforehand, and readings are independent given their
    rate. Time and memory are linear in the number of readings.

    Args:
        values: At least three finite readings, none negative.
        model: "poisson" rounds them to counts and gives each rate an exponential prior. "gamma"
            takes positive readings in any unit, and gives each mean an inverse Gamma prior of
            shape 2. Metered energy nearly always needs "gamma".
        prior_before: The prior mean of the first rate, and of the only rate if nothing changed.
            The default is the readings' mean.
        prior_after: The prior mean of the second rate, with the same default.
        shape: The Gamma likelihood's shape, mean² over variance. By default it is estimated
            around the likeliest step and then taken as known.

    Raises:
        InputError: If an argument cannot be used, or the model cannot take these values.
    """
    y, notes = checked_readings(values, model, shape)
    n, mean = len(y), float(y.mean())
    first = mean if prior_before is None else positive("prior_before", prior_before)
    second = mean if prior_after is None else positive("prior_after", prior_after)
    if model == "gamma" and shape is None:
        shape = shape_around_one_step(y)

    places = np.arange(n)
    before = Regimes.of(places, np.append(0.0, np.cumsum(y)[:-1]), first, shape)
    after = Regimes.of(n - places, np.cumsum(y[::-1])[::-1], second, shape)
    unchanged = Regimes.of(np.array([n]), y.sum(keepdims=True), first, shape).log_evidence[0]
    evidence = before.log_evidence + after.log_evidence
    probability = softmax(evidence)
    log_odds = float(logsumexp(evidence[1:]) - math.log(n - 1) - unchanged)
    position = int(evidence[1:].argmax()) + 1
    earliest, latest = np.searchsorted(np.cumsum(probability), (TAIL, 1 - TAIL)).tolist()

    starts, ends = np.append(0 * places, places), np.append(places, np.full(n, n))
    expected, low, high = expected_use(before + after, np.tile(probability, 2), starts, ends)
    dispersion, warnings = check_fit(y, expected, 3, model)
    return Switchpoint(
        model=model,
        probability=probability,
        position=position,
        earliest=min(earliest, position),
        latest=max(latest, position),
        before=rate_posterior(before, probability),
        after=rate_posterior(after, probability),
        expected=expected,
        expected_low=low,
        expected_high=high,
        log_odds=log_odds,
        verdict=verdict(y, position, latest - earliest, log_odds),
        shape=shape,
        dispersion=dispersion,
        warnings=notes + warnings,
    )
