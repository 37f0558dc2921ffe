"""Absolute and Huber costs of any segment in logarithmic time, from a wavelet matrix.

Level by level, the readings are stably split by one bit of their rank, highest bit first. A
segment stays one range on each level, so running counts and sums there answer "what do its
readings below this rank add up to?" in one step a bit.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from cpd_engine.core.arrays import Floats

# Newton's method is exact on the piecewise-linear Huber score and takes two or three steps. This
# many halvings of the bracket reach the last digit if it never gets going.
_MOST_STEPS = 100
_SETTLED = 1e-7  # of the threshold; the cost is then right to about the square of this

_helper = register_jitable(_nrt=False, error_model="numpy")


class AbsoluteTable(NamedTuple):
    ordered: Floats
    low_counts: NDArray[np.int32]  # by level and position: readings so far whose bit is 0
    low_sums: Floats  # their sums, with one more level for all readings in time order


class HuberTable(NamedTuple):
    ordered: Floats
    low_counts: NDArray[np.int32]
    low_sums: Floats
    low_squares: Floats  # each around its reading's anchor
    anchors: Floats  # by rank
    threshold: float


def rank_tables(values: Floats, *terms: Floats) -> tuple[Any, ...]:
    """The sorted values, the running counts, and running sums of each of `terms`."""
    n = len(values)
    levels = n.bit_length()
    order = np.argsort(values, kind="stable")
    rank = np.empty(n, np.int64)
    rank[order] = np.arange(n)
    counts = np.zeros((levels, n + 1), np.int32)
    sums = [np.zeros((levels + 1, n + 1)) for _ in terms]
    arranged = np.arange(n)
    for level in range(levels):
        low = (rank[arranged] >> (levels - 1 - level)) & 1 == 0
        np.cumsum(low, out=counts[level, 1:])
        for table, term in zip(sums, terms, strict=True):
            np.cumsum(term[arranged] * low, out=table[level, 1:])
        arranged = np.concatenate([arranged[low], arranged[~low]])
    for table, term in zip(sums, terms, strict=True):
        np.cumsum(term, out=table[levels, 1:])
    return values[order], counts, *sums


def huber_table(values: Floats, threshold: float) -> HuberTable:
    """Squares are only ever summed over values within two thresholds of each other.

    So each cluster of values is squared around its own middle, and a wild reading does not cost
    the running sums their digits.
    """
    ordered = np.sort(values)
    edges = np.flatnonzero(np.diff(ordered, prepend=-np.inf, append=np.inf) > 3 * threshold)
    anchors = np.repeat(ordered[(edges[:-1] + edges[1:]) // 2], np.diff(edges))
    squares = (values - anchors[np.searchsorted(ordered, values)]) ** 2
    _, counts, sums, square_sums = rank_tables(values, values, squares)
    return HuberTable(ordered, counts, sums, square_sums, anchors, threshold)


@_helper
def _median(table: Any, start: int, end: int) -> tuple[int, float]:
    """The rank of a segment's upper median, and the sum of the readings that rank below it."""
    counts, wanted, rank, below = table.low_counts, (end - start) // 2, 0, 0.0
    for level in range(len(counts)):
        first, last = counts[level, start], counts[level, end]
        rank *= 2
        if wanted < last - first:
            start, end = first, last
        else:
            rank += 1
            wanted -= last - first
            below += table.low_sums[level, end] - table.low_sums[level, start]
            start, end = counts[level, -1] + start - first, counts[level, -1] + end - last
    return rank, below


@_helper
def _below(table: Any, start: int, end: int, limit: float) -> tuple[int, float, float]:
    """The count, sum and sum of squares of a segment's readings below `limit`."""
    counts, count, total, squares = table.low_counts, 0, 0.0, 0.0
    rank = 0
    for level in range(len(counts)):
        if start == end:
            break
        first, last = counts[level, start], counts[level, end]
        middle = rank + (1 << (len(counts) - 1 - level))
        if middle <= len(table.ordered) and table.ordered[middle - 1] < limit:
            rank = middle
            count += last - first
            total += table.low_sums[level, end] - table.low_sums[level, start]
            squares += table.low_squares[level, end] - table.low_squares[level, start]
            start, end = counts[level, -1] + start - first, counts[level, -1] + end - last
        else:
            start, end = first, last
    return count, total, squares


def absolute_cost(table: Any, start: int, end: int) -> float:
    """The sum of distances from the median."""
    rank, below = _median(table, start, end)
    total = table.low_sums[-1, end] - table.low_sums[-1, start]
    return max(total - 2 * below - table.ordered[rank] * ((end - start) % 2), 0.0)


def huber_cost(table: Any, start: int, end: int) -> float:
    """The least sum of r² within the threshold k and 2k|r| - k² beyond it."""
    k, loss = table.threshold, 0.0
    total = table.low_sums[-1, end] - table.low_sums[-1, start]
    rank = _median(table, start, end)[0]
    level, anchor = table.ordered[rank], table.anchors[rank]
    lowest, highest = level - k, level + k  # at either end half the readings pull back in full
    for _ in range(_MOST_STEPS):
        under, under_sum, under_squares = _below(table, start, end, level - k)
        upto, upto_sum, upto_squares = _below(table, start, end, level + k)
        inside, inside_sum, over = upto - under, upto_sum - under_sum, end - start - upto
        loss = upto_squares - under_squares
        loss -= (level - anchor) * (2 * inside_sum - inside * (level + anchor))
        loss += k * (2 * (total - upto_sum - under_sum + level * (under - over)))
        loss -= k * k * (under + over)
        pull = inside_sum - inside * level + k * (over - under)
        if abs(pull) <= _SETTLED * k * inside or highest - lowest <= _SETTLED * k:
            break
        if pull > 0:
            lowest = level
        else:
            highest = level
        level += pull / max(inside, 1)
        if not lowest < level < highest:
            level = (lowest + highest) / 2
    return max(loss, 0.0)
