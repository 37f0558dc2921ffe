"""How long a search may take, so that a page can warn before it starts."""

import math

from cpd_engine.search.checks import one_of, whole
from cpd_engine.search.costs import COSTS
from cpd_engine.search.problem import SEARCHES

# Nanoseconds for one segment's cost: about twice what benchmarks/searches.py measures, to allow
# for a slower laptop.
_NANOSECONDS = {
    "mean": 4,
    "variance": 12,
    "meanvar": 14,
    "linear": 8,
    "regression": 40,
    "poisson": 12,
    "gamma": 10,
    "absolute": 100,
    "huber": 600,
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
    return each * n * (50 + math.sqrt(n))
