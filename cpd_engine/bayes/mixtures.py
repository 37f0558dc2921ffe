"""Summaries of a rate whose regime is uncertain: a mixture of the posteriors of many stretches."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from cpd_engine.bayes.models import Regimes
from cpd_engine.bayes.results import TAIL, Rate
from cpd_engine.core.arrays import Floats, Ints

# Means use every stretch. Quantiles and densities use about this many for each unit of weight,
# which misplaces at most 0.2% of the probability.
_COMPONENTS = 500
_NEGLIGIBLE = 1e-9
_GRID = 200
_PLOT_TAIL = 0.001
_LEVELS = ndtr(np.linspace(-3.5, 3.5, 15))


def rate_posterior(regimes: Regimes, weights: Floats) -> Rate:
    """The mixture's mean, interval and density. The weights sum to 1."""
    chosen, shares = _representatives(weights)
    few, shares = regimes[chosen], shares / shares.sum()

    def quantile(level: float) -> float:
        each = few.quantiles(np.array([level]))
        low, high = each.min() * (1 - 1e-6), each.max() * (1 + 1e-6)
        return brentq(
            lambda x: shares @ few.cdf(np.array([x]))[:, 0] - level, low, high, xtol=1e-300
        )

    first, low, high, last = map(quantile, (_PLOT_TAIL, TAIL, 1 - TAIL, 1 - _PLOT_TAIL))
    grid = np.union1d(np.linspace(first, last, _GRID), np.linspace(low, high, _GRID))
    return Rate(float(weights @ regimes.mean), low, high, grid, shares @ few.density(grid))


def expected_use(
    regimes: Regimes, weights: Floats, starts: Ints, ends: Ints
) -> tuple[Floats, Floats, Floats]:
    """The mean rate at each reading and its band, from each stretch's chance of being a regime."""
    n, parts = int(ends.max()), weights * regimes.mean
    mean = np.cumsum(np.bincount(starts, parts, n + 1) - np.bincount(ends, parts, n + 1))[:n]

    chosen, shares = _representatives(weights)
    few, starts, ends = regimes[chosen], starts[chosen], ends[chosen]
    pooled = np.sort(few.quantiles(_LEVELS), axis=None)
    grid = np.unique(pooled[np.linspace(0, len(pooled) - 1, 2 * _GRID).astype(int)])
    edges = np.unique(np.concatenate([[0, n], starts, ends]))
    terms = shares[:, None] * np.column_stack([few.cdf(grid), np.ones(len(shares))])
    steps = np.zeros((len(edges), len(grid) + 1))
    np.add.at(steps, np.searchsorted(edges, starts), terms)
    np.subtract.at(steps, np.searchsorted(edges, ends), terms)
    cdfs = np.cumsum(steps, axis=0)[:-1]
    band = [np.interp((TAIL * cdf[-1], (1 - TAIL) * cdf[-1]), cdf[:-1], grid) for cdf in cdfs]
    low, high = np.repeat(band, np.diff(edges), axis=0).T
    return mean, low, high


def _representatives(weights: Floats) -> tuple[Ints, Floats]:
    """The stretches that matter with their weights, or evenly spaced quantiles if they are many."""
    chosen = np.flatnonzero(weights > _NEGLIGIBLE)
    count = round(_COMPONENTS * weights.sum())
    if len(chosen) <= count:
        return chosen, weights[chosen]
    step = weights.sum() / count
    picks = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) * step)
    chosen, times = np.unique(picks, return_counts=True)
    return chosen, times * step
