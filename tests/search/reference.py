"""Each cost computed directly from its definition, and searches by brute force over them."""

import math
from functools import cache
from itertools import combinations, pairwise

import numpy as np
from scipy.special import huber, xlogy

from cpd_engine.search.costs import huber_threshold, variance_floor


def direct_cost(cost, values, covariates=None):
    """A function from (start, end) to that segment's cost."""
    floor, k = variance_floor(values), huber_threshold(values)

    def gaussian(errors):
        variance = max(np.mean(errors**2), floor)
        return np.sum(np.log(2 * np.pi * variance) + errors**2 / variance)

    def least_squares(y, x):
        design = np.column_stack([np.ones(len(y)), x])
        return np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2)

    def least_huber(y):
        corners = np.sort(np.concatenate([y - k, y + k]))  # the score is linear between these
        level = np.interp(0, np.clip(corners[:, None] - y, -k, k).sum(axis=1), corners)
        return 2 * huber(k, y - level).sum()

    @cache
    def of(start, end):
        y = values[start:end]
        return {
            "mean": lambda: np.sum((y - y.mean()) ** 2),
            "variance": lambda: gaussian(y - values.mean()),
            "meanvar": lambda: gaussian(y - y.mean()),
            "linear": lambda: least_squares(y, np.arange(len(y))),
            "regression": lambda: least_squares(y, covariates[start:end]),
            "poisson": lambda: 2 * np.sum(xlogy(y, y) - xlogy(y, y.mean())),
            "gamma": lambda: -2 * np.sum(np.log(y / y.mean())),
            "absolute": lambda: np.sum(np.abs(y - np.median(y))),
            "huber": lambda: least_huber(y),
        }[cost]()

    return of


def total(of, breaks, n):
    return sum(of(*piece) for piece in pairwise((0, *breaks, n)))


def least_by_count(of, n, min_size):
    """The least cost for each number of breaks, from every segmentation there is."""
    least = {}
    for count in range(n // min_size):
        for breaks in combinations(range(min_size, n - min_size + 1), count):
            if all(b - a >= min_size for a, b in pairwise(breaks)):
                least[count] = min(least.get(count, math.inf), total(of, breaks, n))
    return least
