"""Exact searches over a cost's table: optimal partitioning, PELT, and one for monotone readings.

All fill `after[end]` with the least `before[start] + cost(start, end) + penalty`, and `last[end]`
with that start. Passing one array as `before` and `after` solves the penalised problem; passing
two adds exactly one segment to the solutions in `before`.
"""

import math
from typing import Any

import numpy as np

from cpd_engine.core.arrays import Floats, Ints
from cpd_engine.core.compiler import kernel
from cpd_engine.search.formulas import REVISION, Starts, inlined, segment_cost

_BITS = 2  # a block holds four smaller ones; two and eight were both slower
_NEVER = np.iinfo(np.int64).max


@kernel(_nrt=False)
def fill_costs(table: Any, starts: Ints, ends: Ints, out: Floats, _: int = REVISION) -> None:
    """The cost of each of several segments."""
    for i in range(len(out)):
        out[i] = segment_cost(table, starts[i], ends[i])


@kernel(_nrt=False)
def optimal_partitioning(
    table: Any,
    penalty: float,
    min_size: int,
    before: Floats,
    after: Floats,
    last: Starts,
    _: int = REVISION,
) -> None:
    """Try every start for every end. Quadratic; the reference for the other searches."""
    for end in range(min_size, len(after)):
        best = math.inf
        for start in range(end - min_size + 1):
            value = before[start] + segment_cost(table, start, end)
            if value < best:
                best, last[end] = value, start
        after[end] = best + penalty


def monotone(
    table: Any, penalty: float, min_size: int, before: Floats, after: Floats, last: Starts
) -> None:
    """The search for the mean of readings that only rise or only fall: a ramp, or a register.

    Neither kind of pruning bites there. But once a later start beats an earlier one it does so for
    every later end, so each start rules one stretch of ends, which bisection finds.
    """
    starts, takeovers = np.zeros((2, len(after)), np.int64)
    _monotone(table, penalty, min_size, before, after, last, starts, takeovers)


@kernel(_nrt=False)
def _monotone(
    table: Any,
    penalty: float,
    min_size: int,
    before: Floats,
    after: Floats,
    last: Starts,
    starts: Ints,
    takeovers: Ints,
    _: int = REVISION,
) -> None:
    def beats(new: int, old: int, end: int) -> bool:
        lead = segment_cost(table, old, end) - segment_cost(table, new, end)
        return before[new] - before[old] < lead

    head, tail = 0, -1
    for end in range(min_size, len(after)):
        new = end - min_size
        if before[new] < math.inf:
            while tail >= head and beats(new, starts[tail], max(takeovers[tail], end)):
                tail -= 1
            low = high = end
            if tail >= head:
                low, high = max(takeovers[tail], end), len(after)
                reach = 1  # the takeover is usually just after the last, so gallop from there
                while high - low > 1:
                    middle = min(low + reach, (low + high) // 2)
                    if beats(new, starts[tail], middle):
                        high = middle
                    else:
                        low, reach = middle, 2 * reach
            if high < len(after):
                tail += 1
                starts[tail], takeovers[tail] = new, high
        while head < tail and takeovers[head + 1] <= end:
            head += 1
        if head <= tail:
            last[end] = starts[head]
            after[end] = before[starts[head]] + segment_cost(table, starts[head], end) + penalty


def pelt(
    table: Any, penalty: float, min_size: int, before: Floats, after: Floats, last: Starts
) -> None:
    """PELT, with its inequality applied to whole blocks of starts.

    PELT drops a start for good once it is worse than starting afresh. That leaves a whole
    segment's starts alive, so it is quadratic where changes are few. But the same inequality,
    cost(s, t) >= cost(s, e) + cost(e, t), bounds every start s in a block that ends at e with one
    evaluation. Blocks are nested and opened only if they might hold the best start, which takes
    a logarithmic number of evaluations a reading on noisy data.
    """
    n = len(after)
    offsets = np.cumsum([0, *((n >> shift) + 1 for shift in range(0, n.bit_length(), _BITS))])
    bounds, expiry = np.empty(offsets[-1]), np.full(offsets[-1], _NEVER)
    blocks = offsets, bounds, expiry
    _pelt(table, penalty, min_size, before, after, last, before is after, blocks)


@kernel(_nrt=False)
def _pelt(
    table: Any,
    penalty: float,
    min_size: int,
    before: Floats,
    after: Floats,
    last: Starts,
    penalised: bool,
    blocks: tuple[Ints, Floats, Ints],
    _: int = REVISION,
) -> None:
    offsets, bounds, expiry = blocks
    for end in range(min_size, len(after)):
        newest = end - min_size
        bounds[newest] = before[newest]
        # Each block that the newest start completes is searched once, at its own edge, for its
        # bound. The last round searches all starts at `end`.
        completed = _level(newest + 1, newest + 1)
        for round_ in range(1, completed + 2):
            final = round_ > completed
            if final:
                position, time, start = 0, end, last[end - 1]
                best = before[start] + segment_cost(table, start, end)
                level = _level(0, newest + 1)
            else:
                position, time, start = newest + 1 - (1 << _BITS * round_), newest, newest
                best, level = before[newest], round_ - 1
            while position <= newest:
                block = offsets[level] + (position >> _BITS * level)
                edge = position + (1 << _BITS * level) - 1
                if end < expiry[block]:
                    value = bounds[block]
                    if edge < time:
                        value += segment_cost(table, edge, time)
                    if value < best:
                        if level:
                            level -= 1
                            continue
                        best, start = value, position
                    elif final and value > (best + penalty if penalised else before[end]):
                        # A segment from `end` beats it, but only once that is long enough.
                        expiry[block] = min(expiry[block], end + min_size)
                position = edge + 1
                level = _level(position, newest + 1 - position)
            if final:
                after[end], last[end] = best + penalty, start
            else:
                bounds[offsets[round_] + (newest >> _BITS * round_)] = best


@inlined
def _level(position: int, room: int) -> int:
    """The level of the largest block that can start at `position` and fits in `room`."""
    level = 0
    while position & ((1 << _BITS * (level + 1)) - 1) == 0 and 1 << _BITS * (level + 1) <= room:
        level += 1
    return level
