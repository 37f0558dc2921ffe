"""Functional pruning (FPOP): the exact search for changes in the mean, in near-linear time.

With S the running sum, a last segment that begins at s and has level m costs
before[s] + 2 m S[s] - s m², apart from terms that all starts share. The lower envelope of these
parabolas is kept as pieces in order of m, and a start that owns no piece can never be best again.
Which of two starts is better at m does not depend on later readings. So a minimum segment length
only delays each start's entry, and the search stays exact.

Most starts need not enter at all. With the breaks on either side fixed, the cost is concave in the
point (s, S[s]), so a start inside the convex hull of its neighbours is no better than one of them.
The newest starts, whose later neighbours are not yet allowed, are tried directly.
"""

import math

import numpy as np
from numba import int64, uint64

from cpd_engine.core.arrays import Floats, Ints, Mask
from cpd_engine.core.compiler import kernel
from cpd_engine.search.formulas import Starts, inlined

# Noisy data need about log n pieces, but a smooth curve needs one for each reading of a segment.
# Beyond this average PELT is faster. The allowance spares short series from compiling it.
_PIECES_PER_READING = 100
_ALLOWANCE = 30_000_000
_CAPACITY = 1 << 14
_NEIGHBOURS = 16  # on each side, which leaves one start in nine; more are not vectorised
_BLOCK = 128
# The two shortcuts save 70 ms a million readings, but double the time to compile.
_LONG = 20_000

_START, _SUM, _VALUE, _LEFT = range(4)


def functional_pruning(
    sums: Floats, penalty: float, min_size: int, before: Floats, after: Floats, last: Starts
) -> bool:
    """Fill `after` and `last` as the searches in `partitioning` do, less the sum of squares.

    Returns False, with the work unfinished, if the data defeat the pruning.
    """
    enclosed = None
    if len(sums) > _LONG and before is after:  # else `last` is not the break before a start
        enclosed = np.zeros(len(sums), np.bool_)
        _mark_enclosed(sums, enclosed)
    pieces, spare = np.empty((2, min(_CAPACITY, 4 * len(sums)) + 2, 4))
    return bool(_search(sums, penalty, min_size, before, after, last, enclosed, pieces, spare))


@kernel(_nrt=False, error_model="numpy")
def _search(
    sums: Floats,
    penalty: float,
    min_size: int,
    before: Floats,
    after: Floats,
    last: Starts,
    enclosed: Mask | None,
    pieces: Floats,
    spare: Floats,
) -> bool:
    recent = 0 if enclosed is None else _NEIGHBOURS
    count, budget, start, delay = 0, _ALLOWANCE, 0, min_size + recent
    for first in range(min_size, len(sums), _BLOCK):
        stop = min(first + _BLOCK, len(sums))
        budget += (_PIECES_PER_READING - count) * _BLOCK
        settled = False
        if enclosed is not None and first - start > _BLOCK + delay:
            arrays = sums, before, after, last, enclosed
            settled = _holds(arrays, pieces[:count], penalty, min_size, start, first, stop)
        for end in range(first, stop):
            new = end - delay
            enters = new >= 0 and before[new] < math.inf
            if enclosed is not None:
                enters = enters and not (enclosed[new] and last[new] + delay <= new)
            if enters:
                if budget < 0 or 2 * count + 2 > len(pieces):
                    return False
                count = _enter(pieces, spare, count, new, sums[new], before[new])
                pieces, spare = spare, pieces
            if not settled:
                best = math.inf
                for k in range(count + min(recent, end - min_size + 1)):
                    s = int(pieces[k, _START]) if k < count else end - min_size - (k - count)
                    rise = sums[end] - sums[s]
                    value = before[s] - rise * rise / (end - s)
                    if value < best:
                        best, start = value, s
                after[end], last[end] = best + penalty, start
    return True


@inlined
def _enter(pieces: Floats, out: Floats, count: int, new: int, total: float, value: float) -> int:
    """Write the envelope with one more start to `out`, and return its number of pieces."""
    kept, covered = 0, -math.inf
    for i in range(count + 1):
        low = high = math.inf
        if i < count:  # the levels at which this piece still beats the new start
            length = new - pieces[i, _START]
            level = (total - pieces[i, _SUM]) / length
            reach = math.sqrt(max(level * level + (value - pieces[i, _VALUE]) / length, 0.0))
            low = max(level - reach, pieces[i, _LEFT])
            high = min(level + reach, pieces[i + 1, _LEFT])
            if low >= high:
                continue
        if low > covered:
            out[kept, _START], out[kept, _SUM] = new, total
            out[kept, _VALUE], out[kept, _LEFT] = value, covered
            kept += 1
        out[kept, _START], out[kept, _SUM] = pieces[i, _START], pieces[i, _SUM]
        out[kept, _VALUE], out[kept, _LEFT] = pieces[i, _VALUE], low
        kept, covered = kept + 1, high
    return kept - 1  # the last one written only closes the one before, at infinity


@kernel(_nrt=False, error_model="numpy", fastmath={"contract"})
def _holds(
    arrays: tuple[Floats, Floats, Floats, Starts, Mask],
    pieces: Floats,
    penalty: float,
    min_size: int,
    start: int,
    first: int,
    stop: int,
) -> bool:
    """Fill the ends `first` to `stop` as if `start` stayed best, and say whether it does.

    Looking for a rival needs no division, and with unsigned indices, which cannot wrap around, the
    loops over the ends compile to vector instructions.
    """
    sums, before, after, last, enclosed = arrays
    delay, rivals = min_size + _NEIGHBOURS, 0
    value, total = before[start], sums[start]
    for end in range(uint64(first), uint64(stop)):
        after[end] = value - (sums[end] - total) ** 2 / (int64(end) - start) + penalty
        last[end] = start
    for length in range(min_size, delay):
        for end in range(uint64(first), uint64(stop)):
            at = end - uint64(length)
            rivals |= (before[at] + penalty - after[end]) * length < (sums[end] - sums[at]) ** 2
    for k in range(-len(pieces), stop - first):  # the pieces, then the starts due to enter
        s = int(pieces[k, _START]) if k < 0 else first - delay + k
        if s != start and (k < 0 or not (enclosed[s] and last[s] + delay <= s)):
            value, total = before[s] + penalty, sums[s]
            for end in range(uint64(max(first, s + delay)), uint64(stop)):
                rivals |= (value - after[end]) * (int64(end) - s) < (sums[end] - total) ** 2
    return rivals == 0


@kernel(_nrt=False, error_model="numpy", fastmath=True)
def _mark_enclosed(sums: Floats, enclosed: Mask) -> None:
    """Mark the points that lie both under one chord between neighbours and over another."""
    for i in range(len(sums) - 2 * _NEIGHBOURS):
        at = i + _NEIGHBOURS
        here = sums[uint64(at)]
        least_in = most_in = here - sums[uint64(at - 1)]
        least_out = most_out = sums[uint64(at + 1)] - here
        for lag in range(2, _NEIGHBOURS + 1):
            slope_in = (here - sums[uint64(at - lag)]) / lag
            slope_out = (sums[uint64(at + lag)] - here) / lag
            least_in, most_in = min(least_in, slope_in), max(most_in, slope_in)
            least_out, most_out = min(least_out, slope_out), max(most_out, slope_out)
        enclosed[uint64(at)] = (most_in >= least_out) & (least_in <= most_out)


@kernel(_nrt=False, error_model="numpy")
def fill_sums(values: Floats, centre: float, sums: Floats) -> float:
    """Fill the running sums of `values` less `centre`, and return their sum of squares."""
    total = squares = sums[0] = 0.0
    for i in range(len(values)):
        total += values[i] - centre
        squares += (values[i] - centre) * (values[i] - centre)
        sums[i + 1] = total
    return squares


@kernel(_nrt=False, error_model="numpy")
def squared_error(values: Floats, edges: Ints) -> float:
    """The squared distance of readings from their segments' means, free of cancellation."""
    error = 0.0
    for k in range(len(edges) - 1):
        part, shift = values[edges[k] : edges[k + 1]], 0.0
        for i in range(len(part)):
            shift += part[i] - part[0]
        mean = part[0] + shift / len(part)
        for i in range(len(part)):
            error += (part[i] - mean) * (part[i] - mean)
    return error
