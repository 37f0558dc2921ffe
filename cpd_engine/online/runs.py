"""The compiled recursion of BOCPD over a bounded table of candidate runs, oldest first."""

import math

from numba.extending import register_jitable

from cpd_engine.core.arrays import Floats, Ints
from cpd_engine.core.compiler import kernel

# Columns of a run. For counts, LEVEL and WEIGHT are the Gamma posterior's mean and rate. For the
# Gaussian model they, SHAPE and SPREAD are the normal-inverse-gamma's μ, κ, α and β, and RATIO is
# Γ(α + ½) / Γ(α). PARENT and OLD_LEVEL describe the most probable run just before this one began.
START, LOG_CHANCE, CHANCE, PARENT, OLD_LEVEL, LEVEL, WEIGHT, SHAPE, SPREAD, RATIO = range(10)
COLUMNS = 10
# The state between readings. SEEN to STEP summarise the readings that the prior rests on;
# STEP is the least move between neighbours, which stands for the meter's resolution.
RUNS, BEST_START, BEST_LEVEL, LAST_ALARM, SEEN, MEAN, SQUARES, NOISE, PREVIOUS, STEP = range(10)
STATE_SIZE = 10

WARM_UP = 10  # readings before a Gaussian prior is trusted; its noise is then known to about 30%
ALARM_CHANCE = 0.95
# A new level may lie about this many noise variances from the mean so far, besides the spread of
# the readings so far: three standard deviations.
_LEVEL_VARIANCE = 9.0
_CLIP = 25.0  # a step or spike adds at most this many noise variances to their sum
_NEGLIGIBLE = -60.0  # log probability; far below any hazard, so that new runs get their chance

_helper = register_jitable(_nrt=False, error_model="numpy")


@kernel(_nrt=False, error_model="numpy")
def advance(
    values: Floats,
    offset: int,
    hazard: float,
    counts: bool,
    learning: bool,
    runs: Floats,
    state: Floats,
    steps: Ints,
    edges: Ints,
    heat: Floats,
    stride: int,
) -> None:
    """Take `values`. The rows of `steps` get the best start, its parent and the alarm signal.

    Unless `heat` is empty, each posterior is added to its column, binned by `edges`.
    """
    for i in range(len(values)):
        y, now, size = values[i], offset + i, int(state[RUNS])
        if learning:
            _learn(state, y)
        if size == 0 and learning and not counts and (now < WARM_UP or state[NOISE] == 0):
            if heat.size:
                heat[_bin(edges, len(edges) - 2, now), i // stride] += 1
            continue
        if size == 0 and now > 0:
            _open_first(runs, state, y)
            size = 1
        _open(runs, size, now, math.log(hazard), counts, state)
        stay, top, best = math.log1p(-hazard), -math.inf, 0
        floor = state[STEP] ** 2 / 12
        for r in range(size + 1):
            fit = _take_count(runs, r, y) if counts else _take_gaussian(runs, r, y, floor)
            runs[r, LOG_CHANCE] += fit + (stay if r < size else 0.0)
            if runs[r, LOG_CHANCE] > top:
                top, best = runs[r, LOG_CHANCE], r
        size += 1
        _normalise(runs, size, top)
        state[BEST_START], state[BEST_LEVEL] = runs[best, START], runs[best, LEVEL]
        steps[0, i], steps[1, i] = runs[best, START], runs[best, PARENT]
        steps[2, i] = _signal(runs, size, now, state)
        if heat.size:
            row = len(edges) - 2
            for r in range(size):
                row = _bin(edges, row, now - int(runs[r, START]))
                heat[row, i // stride] += runs[r, CHANCE]
        state[RUNS] = _thin(runs, size, now)


@_helper
def _bin(edges: Ints, row: int, length: int) -> int:
    while edges[row] > length:
        row -= 1
    return row


@_helper
def _learn(state: Floats, y: float) -> None:
    if state[SEEN] > 0:
        move = abs(y - state[PREVIOUS])
        if move > 0 and not 0 < state[STEP] < move:
            state[STEP] = move
        square = move * move / 2
        if state[SEEN] > WARM_UP and state[NOISE] > 0:
            square = min(square, _CLIP * state[NOISE])
        state[NOISE] += (square - state[NOISE]) / state[SEEN]
    state[SEEN] += 1
    away = y - state[MEAN]
    state[MEAN] += away / state[SEEN]
    state[SQUARES] += away * (y - state[MEAN])
    state[PREVIOUS] = y


@_helper
def _open(runs: Floats, r: int, start: int, log_chance: float, counts: bool, state: Floats) -> None:
    """Begin a run at the prior: exponential for a rate, or worth two readings for a variance."""
    runs[r, START], runs[r, LOG_CHANCE] = start, log_chance
    runs[r, PARENT], runs[r, OLD_LEVEL] = state[BEST_START], state[BEST_LEVEL]
    if counts:
        runs[r, LEVEL] = state[MEAN] + 0.5 / state[SEEN]  # half a count, in case all are zero
        runs[r, WEIGHT] = 1 / runs[r, LEVEL]
    else:
        runs[r, LEVEL] = state[MEAN]
        runs[r, WEIGHT] = 1 / (_LEVEL_VARIANCE + state[SQUARES] / state[SEEN] / state[NOISE])
        runs[r, SHAPE], runs[r, SPREAD], runs[r, RATIO] = 1.0, state[NOISE], math.sqrt(math.pi) / 2


@_helper
def _open_first(runs: Floats, state: Floats, y: float) -> None:
    """Make the readings of the warm-up, all those before `y`, into one Gaussian run."""
    n = state[SEEN] - 1
    mean = state[MEAN] - (y - state[MEAN]) / n
    _open(runs, 0, 0, 0.0, False, state)
    runs[0, LEVEL] = state[BEST_LEVEL] = mean
    runs[0, WEIGHT] += n
    runs[0, SHAPE] += n / 2
    runs[0, SPREAD] += max(state[SQUARES] - (y - mean) * (y - state[MEAN]), 0.0) / 2
    runs[0, RATIO] = math.exp(math.lgamma(runs[0, SHAPE] + 0.5) - math.lgamma(runs[0, SHAPE]))


@_helper
def _take_gaussian(runs: Floats, r: int, y: float, floor: float) -> float:
    """Update a run, and return its log Student t predictive less a constant.

    Without a `floor` on the variance, runs of tied readings would compete to be the most certain.
    """
    weight, shape, spread, ratio = runs[r, WEIGHT], runs[r, SHAPE], runs[r, SPREAD], runs[r, RATIO]
    away, kept = y - runs[r, LEVEL], weight / (weight + 1)
    added = kept * away * away / 2
    runs[r, LEVEL] += away * (1 - kept)
    runs[r, WEIGHT], runs[r, SHAPE] = weight + 1, shape + 0.5
    runs[r, SPREAD], runs[r, RATIO] = spread + added, shape / ratio
    spread = max(spread, shape * floor)
    return math.log(ratio * ratio * kept / spread) / 2 - (shape + 0.5) * math.log1p(added / spread)


@_helper
def _take_count(runs: Floats, r: int, y: float) -> float:
    """Update a run, and return its log negative binomial predictive less a constant."""
    rate = runs[r, WEIGHT]
    shape = runs[r, LEVEL] * rate
    runs[r, LEVEL], runs[r, WEIGHT] = (shape + y) / (rate + 1), rate + 1
    ways = math.lgamma(shape + y) - math.lgamma(shape)
    return ways - shape * math.log1p(1 / rate) - y * math.log1p(rate)


@_helper
def _normalise(runs: Floats, size: int, top: float) -> None:
    total = 0.0
    for r in range(size):
        runs[r, CHANCE] = math.exp(runs[r, LOG_CHANCE] - top)
        total += runs[r, CHANCE]
    shift = top + math.log(total)
    for r in range(size):
        runs[r, CHANCE] /= total
        runs[r, LOG_CHANCE] -= shift


@_helper
def _signal(runs: Floats, size: int, now: int, state: Floats) -> int:
    """Raise an alarm once the current run almost surely began after the last alarm."""
    chance, best = 0.0, size - 1
    for r in range(size):
        if runs[r, START] > state[LAST_ALARM]:
            chance += runs[r, CHANCE]
            if runs[r, CHANCE] > runs[best, CHANCE]:
                best = r
    if chance < ALARM_CHANCE:
        return 0
    state[LAST_ALARM] = now
    return (int(runs[best, START]) + 1) * (1 if runs[best, LEVEL] >= runs[best, OLD_LEVEL] else -1)


@_helper
def _thin(runs: Floats, size: int, now: int) -> int:
    """Leave room for one more run, and return how many remain.

    A full table merges the neighbours that differ least: where the lesser probability times the
    relative gap in length is smallest. Dropping the least probable run instead would forget young
    runs before a small shift had time to show.
    """
    victim = -1
    if size == len(runs):
        least, heir = math.inf, 0
        for r in range(size - 1):
            gap = (runs[r + 1, START] - runs[r, START]) / (now - runs[r, START])
            lesser = r if runs[r, CHANCE] < runs[r + 1, CHANCE] else r + 1
            if runs[lesser, CHANCE] * gap < least:
                least, victim, heir = runs[lesser, CHANCE] * gap, lesser, 2 * r + 1 - lesser
        runs[heir, LOG_CHANCE] = math.log(runs[heir, CHANCE] + runs[victim, CHANCE])
    kept = 0
    for r in range(size):
        if r != victim and runs[r, LOG_CHANCE] > _NEGLIGIBLE:
            if kept < r:
                for column in range(COLUMNS):
                    runs[kept, column] = runs[r, column]
            kept += 1
    return kept
