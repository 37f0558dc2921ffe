"""The cost of the readings `[start, end)`, in compiled code, from tables of running sums.

Each cost has its own table type, and `segment_cost` picks the formula by that type while a search
is compiled. So a search is written once, and only the costs in use are ever compiled.

Every formula is the least loss over a segment's parameters, even for a single reading. Splitting
a segment therefore never raises its cost, which is what the pruning relies on.
"""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from cpd_engine.core.arrays import Floats
from cpd_engine.search import ranks

# Numba's disk cache watches only a kernel's own file. Kernels that inline these formulas take this
# number as a default argument, which makes it part of their cache key.
REVISION = zlib.crc32(Path(__file__).read_bytes() + Path(ranks.__file__).read_bytes())

# A difference this small beside its terms has lost half its digits.
_CANCELLED = 1e-8
# A covariate with less than this share of its size left to explain is redundant in the segment.
_REDUNDANT = 1e-11
_SPLITTER = 2.0**27 + 1

Starts: TypeAlias = NDArray[np.int32]  # for each end, where its last segment begins

# Counting references to the tables would take longer than the formulas do, so `_nrt` is off.
_INLINE: Any = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
inlined = register_jitable(**_INLINE)


class MeanTable(NamedTuple):
    sums: Floats  # of y and y²


class VarianceTable(NamedTuple):
    sums: Floats  # of y²
    floor: float


class MeanVarTable(NamedTuple):
    sums: Floats  # of y and y²
    floor: float


class LinearTable(NamedTuple):
    sums: Floats  # of y, y² and position × y


class RegressionTable(NamedTuple):
    sums: Floats  # of the lower triangle of z z', where z is (1, covariates, y)
    scratch: Floats


class PoissonTable(NamedTuple):
    sums: Floats  # of y
    mean: float


class GammaTable(NamedTuple):
    sums: Floats  # of y over its overall mean


@register_jitable
def exact_product(a: Any, b: Any) -> tuple[Any, Any]:
    """The rounded product of numbers or arrays, and what the rounding lost (Dekker's method)."""
    a_high, b_high = _SPLITTER * a - (_SPLITTER * a - a), _SPLITTER * b - (_SPLITTER * b - b)
    a_low, b_low = a - a_high, b - b_high
    product = a * b
    return product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low


@register_jitable
def exact_sum(a: Any, b: Any) -> tuple[Any, Any]:
    """The rounded sum of numbers or arrays, and what the rounding lost (Knuth's method)."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


def running_sums(*products: tuple[Floats, Floats | float]) -> Floats:
    """Running sums of products, from 0, as two columns each: the rounded sum and its error.

    With plain sums one huge reading would wipe out the digits of every segment after it.
    """
    sums = np.zeros((len(products[0][0]) + 1, 2 * len(products)))
    for column, factors in enumerate(products):
        terms, lost = exact_product(*factors)
        np.cumsum(terms, out=sums[1:, 2 * column])
        lost += exact_sum(sums[:-1, 2 * column], terms)[1]
        np.cumsum(lost, out=sums[1:, 2 * column + 1])
    return sums


@inlined
def _total(sums: Floats, term: int, start: int, end: int) -> float:
    rounded = sums[end, 2 * term] - sums[start, 2 * term]
    return rounded + (sums[end, 2 * term + 1] - sums[start, 2 * term + 1])


@inlined
def _squared_error(sums: Floats, start: int, end: int) -> float:
    count = float(end - start)
    total, squares = _total(sums, 0, start, end), _total(sums, 1, start, end)
    error = squares - total * total / count
    if error >= _CANCELLED * squares:
        return error
    # The level is far from zero beside the noise: repeat with twice the digits.
    total, total_lost = exact_sum(sums[end, 0], -sums[start, 0])
    total, total_lost = exact_sum(total, total_lost + (sums[end, 1] - sums[start, 1]))
    squares, squares_lost = exact_sum(sums[end, 2], -sums[start, 2])
    squares_lost += sums[end, 3] - sums[start, 3]
    left, left_lost = exact_product(count, squares)
    right, right_lost = exact_product(total, total)
    lost = left_lost - right_lost + count * squares_lost - 2 * total * total_lost
    return max((left - right + lost) / count, 0.0)


@inlined
def _gaussian(squares: float, count: int, floor: float) -> float:
    variance = max(squares / count, floor)
    return count * math.log(variance) + squares / variance


def _mean(table: Any, start: int, end: int) -> float:
    return _squared_error(table.sums, start, end)


def _variance(table: Any, start: int, end: int) -> float:
    return _gaussian(_total(table.sums, 0, start, end), end - start, table.floor)


def _meanvar(table: Any, start: int, end: int) -> float:
    return _gaussian(_squared_error(table.sums, start, end), end - start, table.floor)


def _linear(table: Any, start: int, end: int) -> float:
    count = float(end - start)
    if count < 3:
        return 0.0
    middle = (start + end - 1) / 2
    tilt = _total(table.sums, 2, start, end) - middle * _total(table.sums, 0, start, end)
    explained = 12 * tilt * tilt / (count * (count * count - 1))
    return max(_squared_error(table.sums, start, end) - explained, 0.0)


def _regression(table: Any, start: int, end: int) -> float:
    """Cholesky's method on the cross products; the last pivot is the residual sum of squares."""
    factor, term, rest = table.scratch, 0, 0.0
    for row in range(len(factor)):
        for column in range(row + 1):
            rest = raw = _total(table.sums, term, start, end)
            term += 1
            for k in range(column):
                rest -= factor[row, k] * factor[column, k]
            if column < row:
                factor[row, column] = rest * factor[column, column]
            else:  # the diagonal is kept inverted, so that 0 drops a redundant covariate
                factor[row, row] = 1 / math.sqrt(rest) if rest > _REDUNDANT * raw else 0.0
    return max(rest, 0.0)


def _poisson(table: Any, start: int, end: int) -> float:
    total = _total(table.sums, 0, start, end)
    return -2 * total * math.log(total / ((end - start) * table.mean)) if total > 0 else 0.0


def _gamma(table: Any, start: int, end: int) -> float:
    return 2 * (end - start) * math.log(_total(table.sums, 0, start, end) / (end - start))


_FORMULAS: dict[type, Callable[[Any, int, int], float]] = {
    MeanTable: _mean,
    VarianceTable: _variance,
    MeanVarTable: _meanvar,
    LinearTable: _linear,
    RegressionTable: _regression,
    PoissonTable: _poisson,
    GammaTable: _gamma,
    ranks.AbsoluteTable: ranks.absolute_cost,
    ranks.HuberTable: ranks.huber_cost,
}


def segment_cost(table: Any, start: int, end: int) -> float:
    """The cost of at least one reading, less terms that no segmentation changes."""
    return _FORMULAS[type(table)](table, start, end)


@overload(segment_cost, jit_options=_INLINE, strict=False)
def _compiled_cost(table: Any, start: Any, end: Any) -> Callable[[Any, int, int], float]:
    return _FORMULAS[table.instance_class]
