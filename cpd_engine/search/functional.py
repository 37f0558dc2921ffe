"""Functional pruning (FPOP): the exact search for changes in the mean, in near-linear time.

With S the running sum, a last segment that begins at s and has level m costs
before[s] + 2 m S[s] - s m², apart from terms that all starts share. The lower envelope of these
parabolas is kept as pieces in order of m, and a start that owns no piece can never be best again.
Which of two starts is better at m does not depend on later readings. So a minimum segment length
only delays each start's entry, and the search stays exact.
"""

import math

import numpy as np

from cpd_engine.core.arrays import Floats, Ints
from cpd_engine.core.compiler import kernel

# Noisy data need about 2 log n pieces, but a smooth curve needs one for each reading of a segment.
# Beyond this average PELT is faster. The allowance spares short series from compiling it.
_PIECES_PER_READING = 100
_ALLOWANCE = 30_000_000
_CAPACITY = 1 << 14

_START, _SUM, _VALUE, _LEFT = range(4)


def functional_pruning(
    sums: Floats, penalty: float, min_size: int, before: Floats, after: Floats, last: Ints
) -> bool:
    """Fill `after` and `last` as the searches in `partitioning` do, less the sum of squares.

    Returns False, with the work unfinished, if the data defeat the pruning.
    """
    capacity = min(_CAPACITY, 8 * len(sums) + 64)
    pieces, spare = np.empty((capacity, 4)), np.empty((capacity, 4))
    return bool(_search(sums, penalty, min_size, before, after, last, pieces, spare))


@kernel(_nrt=False, error_model="numpy")
def _search(
    sums: Floats,
    penalty: float,
    min_size: int,
    before: Floats,
    after: Floats,
    last: Ints,
    pieces: Floats,
    spare: Floats,
) -> bool:
    count, budget = 0, _ALLOWANCE
    for end in range(min_size, len(sums)):
        new = end - min_size
        new_sum, new_value = sums[new], before[new]
        if new_value < math.inf:
            kept, covered = 0, -math.inf
            for i in range(count + 1):
                low = high = math.inf
                if i < count:
                    length = new - pieces[i, _START]
                    level = (new_sum - pieces[i, _SUM]) / length
                    reach = level * level + (new_value - pieces[i, _VALUE]) / length
                    if reach <= 0:
                        continue
                    reach = math.sqrt(reach)
                    low = max(level - reach, pieces[i, _LEFT])
                    high = min(level + reach, pieces[i + 1, _LEFT])
                    if low >= high:
                        continue
                if low > covered:
                    spare[kept, _START], spare[kept, _SUM] = new, new_sum
                    spare[kept, _VALUE], spare[kept, _LEFT] = new_value, covered
                    kept += 1
                spare[kept, _START], spare[kept, _SUM] = pieces[i, _START], pieces[i, _SUM]
                spare[kept, _VALUE], spare[kept, _LEFT] = pieces[i, _VALUE], low
                kept += 1
                covered = high
            pieces, spare, count = spare, pieces, kept - 1
            budget += _PIECES_PER_READING - count
            if budget < 0 or 2 * count + 2 > len(pieces):
                return False
        best, start = math.inf, 0.0
        for i in range(count):
            total = sums[end] - pieces[i, _SUM]
            value = pieces[i, _VALUE] - total * total / (end - pieces[i, _START])
            if value < best:
                best, start = value, pieces[i, _START]
        after[end], last[end] = best + penalty, int(start)
    return True
