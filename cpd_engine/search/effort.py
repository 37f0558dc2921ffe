"""How long a search may take, so that a page can warn before it starts."""

import math

from cpd_engine.core.checks import one_of, whole
from cpd_engine.search.costs import COSTS
from cpd_engine.search.problem import SEARCHES

# Nanoseconds for one segment's cost, as benchmarks/searches.py measures them, rounded up.
_NANOSECONDS = {
    "mean": 5,
    "variance": 12,
    "meanvar": 20,
    "linear": 8,
    "regression": 50,
    "poisson": 12,
    "gamma": 12,
    "absolute": 60,
    "huber": 450,
}


def estimated_seconds(n: int, cost: str = "mean", search: str = "auto") -> float:
    """A rough worst case for one search of `n` values, leaving out compilation.

    A penalty path takes about two searches for each of its segmentations, and cross-validation
    about fifty. The pruned searches are slowest on smooth curves; noisy data are far quicker.
    """
    n = whole("n", n, 0)
    each = _NANOSECONDS[one_of("cost", cost, COSTS)] * 1e-9
    if one_of("search", search, SEARCHES) == "optimal":
        return each * n * n / 2
    if search == "binseg":
        return each * n * 20 * math.log2(n + 1)
    return each * n * (50 + 3 * math.sqrt(n))
