"""One series and one cost, checked once and then searched as often as needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpd_engine.core.arrays import Floats
from cpd_engine.core.checks import one_of, whole
from cpd_engine.core.errors import InputError
from cpd_engine.core.lazy import lazy
from cpd_engine.search.costs import COSTS, Table, checked_series
from cpd_engine.search.formulas import Starts
from cpd_engine.search.functional import fill_sums, functional_pruning, squared_error
from cpd_engine.search.noise import noise_variance
from cpd_engine.search.partitioning import fill_costs, monotone, optimal_partitioning, pelt
from cpd_engine.search.results import Segmentation

SEARCHES = ("auto", "pelt", "optimal", "binseg")

_EPSILON = float(np.finfo(np.float64).eps)
# Functional pruning works on plain running sums. It is used while their rounding error is below
# this share of the penalty or the noise; PELT, which carries twice the digits, takes the rest.
_FAST_PRECISION = 1e-6
# Beyond this share, rounding could add or hide a change, and the search refuses.
_LEAST_PRECISION = 0.05
_CENTRE_SAMPLE = 1000
_SHORT = 5000  # up to here even a ramp is searched sooner than another kernel is compiled


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be segmented, and how."""

    values: Floats
    covariates: Floats
    cost: str
    search: str
    min_size: int

    @classmethod
    def checked(
        cls, values: ArrayLike, cost: str, search: str, min_size: int, covariates: ArrayLike | None
    ) -> "Problem":
        """Check a caller's arguments, and raise `min_size` to what the cost needs."""
        one_of("search", search, SEARCHES)
        series, columns = checked_series(values, cost, covariates)
        min_size = max(whole("min_size", min_size, 1), COSTS[cost].min_size + columns.shape[1])
        if len(series) < min_size:
            raise InputError(
                f"A segment needs at least {min_size} values here, and there are only "
                f"{len(series)}. Lower the minimum segment length or give a longer series."
            )
        return cls(series, columns, cost, search, min_size)

    @lazy
    def scale(self) -> float:
        """Cost units in one unit of -2 log likelihood."""
        return COSTS[self.cost].scale(self.values, self.covariates) or 1.0

    def costs(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """The cost of each segment `[start, end)`, less terms that no segmentation changes."""
        first, last = (np.array(edge, np.int64) for edge in np.broadcast_arrays(starts, ends))
        out = np.empty(len(first))
        fill_costs(self._table[0], first, last, out)
        return out

    def segmentation(self, breaks: Sequence[int]) -> Segmentation:
        """These breaks with their cost."""
        edges = np.array([0, *breaks, len(self.values)])
        if self.cost != "mean":
            total = self.costs(edges[:-1], edges[1:]).sum() + self._table[1]
            return Segmentation(tuple(breaks), float(total))
        return Segmentation(tuple(breaks), squared_error(self.values, edges))

    def solve(self, penalty: float) -> Segmentation:
        """The segmentation with the least cost plus `penalty` a break."""
        if penalty == math.inf:
            return self.segmentation(())
        last = self._sweep(penalty, None)[1]
        breaks = [int(last[-1])]
        while breaks[-1]:
            breaks.append(int(last[breaks[-1]]))
        found = self.segmentation(breaks[-2::-1])
        self.check_precision(found, penalty)
        return found

    def solve_for(self, count: int) -> Segmentation:
        """The least cost with exactly `count` breaks, which must fit; one sweep a segment."""
        best, starts = self._nothing_yet(), []
        for _ in range(count + 1):
            best, last = self._sweep(0.0, best)
            starts.append(last)
        breaks = [len(self.values)]
        for layer in starts[:0:-1]:
            breaks.append(int(layer[breaks[-1]]))
        return self.segmentation(breaks[:0:-1])

    def check_precision(self, found: Segmentation, penalty: float) -> None:
        """Refuse a result that rounding may have decided."""
        fitted = self.cost in ("linear", "regression")  # these subtract plain sums of squares
        if self._resolves(self._sums[1] if fitted else abs(found.cost), penalty, _LEAST_PRECISION):
            return
        position = int(np.abs(self.values - self._centre).argmax())
        robust = "" if self.cost in ("absolute", "huber") else ", or use the 'huber' cost"
        raise InputError(
            f"The value at position {position} ({self.values[position]:g}) is so far from the "
            "rest that rounding would hide their changes. Remove it if it is a fault"
            f"{robust}."
        )

    def _sweep(self, penalty: float, before: Floats | None) -> tuple[Floats, Starts]:
        """Add one segment to the solutions in `before`, or any number if there are none."""
        last = np.zeros(len(self.values) + 1, np.int32)

        def arrays() -> tuple[Floats, Floats]:
            if before is None:
                return (both := self._nothing_yet()), both
            return before, np.full(len(before), math.inf)

        search = optimal_partitioning if self.search == "optimal" else pelt
        fastest = (self.cost, self.search) == ("mean", "auto")
        if fastest and self._long_and_monotone:
            search = monotone
        elif fastest and self._resolves(self._sums[1], penalty, _FAST_PRECISION):
            source, after = arrays()
            if before is not None:
                source = source - self._running_squares
            if functional_pruning(self._sums[0], penalty, self.min_size, source, after, last):
                return (after if before is None else after + self._running_squares), last
        source, after = arrays()
        search(self._table[0], penalty, self.min_size, source, after, last)
        return after, last

    def _resolves(self, size: float, penalty: float, share: float) -> bool:
        return _EPSILON * size <= share * penalty or _EPSILON * size <= share * self._noise

    @lazy
    def _noise(self) -> float:
        """Like `scale`, but without the floor by which a fitted cost stays clear of rounding."""
        squared = COSTS[self.cost].unit_power == 2
        return (noise_variance(self.values) or 1.0) if squared else self.scale

    def _nothing_yet(self) -> Floats:
        best = np.full(len(self.values) + 1, math.inf)
        best[0] = 0.0
        return best

    @lazy
    def _table(self) -> Table:
        return COSTS[self.cost].table(self.values, self.covariates)

    @lazy
    def _long_and_monotone(self) -> bool:
        y = self.values if self.values[0] < self.values[-1] else self.values[::-1]
        return len(y) > _SHORT and y[0] < y[-1] and bool((y[:-1] <= y[1:]).all())

    @lazy
    def _centre(self) -> float:
        sample = np.sort(self.values[:: len(self.values) // _CENTRE_SAMPLE + 1])
        return float(sample[len(sample) // 2])

    @lazy
    def _sums(self) -> tuple[Floats, float]:
        """The running sums around the centre, and the total of the squares."""
        sums = np.empty(len(self.values) + 1)
        return sums, fill_sums(self.values, self._centre, sums)

    @lazy
    def _running_squares(self) -> Floats:
        return np.append(0.0, np.cumsum((self.values - self._centre) ** 2))
