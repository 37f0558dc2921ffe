"""How noisy a series is, judged from neighbouring readings so that changes do not inflate it."""

import numpy as np

from cpd_engine.core.arrays import Floats

# Six median sizes are four standard deviations of Gaussian noise, so the cut loses 0.1% of its
# variance and still removes steps and spikes.
_OUTLIER_MEDIANS = 6.0
# Differences below this share of the values' size are rounding in the arithmetic.
_ROUNDING = 1e-14


def typical_square(differences: Floats) -> float:
    """The mean square without outliers. Unlike the MAD it works when most readings are tied."""
    sizes = np.abs(differences)
    moving = sizes[sizes > 0]
    if not len(moving):
        return 0.0
    return float(np.mean(sizes[sizes <= _OUTLIER_MEDIANS * np.median(moving)] ** 2))


def noise_variance(values: Floats) -> float:
    """The variance around a level that changes now and then; 0 for a constant series."""
    steps = np.diff(values)
    steps[np.abs(steps) < _ROUNDING * np.abs(values[1:])] = 0.0
    return typical_square(steps) / 2


def residual_variance(values: Floats, covariates: Floats) -> float:
    """The variance around a regression whose coefficients change now and then."""
    if len(values) < 2:
        return 0.0
    steps, moves = np.diff(values), np.diff(standardised(covariates), axis=0)
    residual = steps - moves @ np.linalg.lstsq(moves, steps)[0]
    usual = np.abs(residual) <= _OUTLIER_MEDIANS * np.median(np.abs(residual))
    residual = steps - moves @ np.linalg.lstsq(moves[usual], steps[usual])[0]
    # A perfect fit leaves only rounding, which the penalty must still outweigh.
    return max(typical_square(residual) / 2, _ROUNDING * len(values) * float(np.var(values)))


def poisson_dispersion(values: Floats) -> float:
    """Variance over mean: 1 for Poisson counts, whose pairs split their sum binomially."""
    sums = values[1:] + values[:-1]
    return typical_square(np.diff(values)[sums > 0] / np.sqrt(sums[sums > 0]))


def gamma_dispersion(values: Floats) -> float:
    """One over the Gamma shape k. For a pair, ((a - b) / (a + b))² averages 1 / (2k + 1)."""
    square = typical_square(np.diff(values) / (values[1:] + values[:-1]))
    return 2 * square / max(1 - square, _ROUNDING)


def resolution(values: Floats) -> float:
    """The step in which the meter counts; small for unrounded values and 0 for a constant.

    It is the lower quartile of the gaps between distinct values, because the least gap would be
    spoilt by a single interpolated reading.
    """
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    gaps = gaps[gaps > _ROUNDING * np.abs(distinct[1:])]
    return float(np.quantile(gaps, 0.25, method="lower")) if len(gaps) else 0.0


def standardised(columns: Floats) -> Floats:
    """Each column with mean 0 and variance 1; a constant column becomes zeros."""
    centred = columns - columns[0]
    centred -= centred.mean(axis=0)
    spread = centred.std(axis=0)
    return centred / np.where(spread > 0, spread, 1.0)
