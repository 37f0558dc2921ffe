"""Where a given number of trend knots fit best."""

import math
from itertools import product

import numpy as np

from cpd_engine.core.arrays import Floats, Ints
from cpd_engine.core.compiler import kernel
from cpd_engine.search.formulas import running_sums

_MOST_PLACEMENTS = 1_000_000  # about a tenth of a second
_STARTS = 8  # grid points refined; see benchmarks/searches.py for how often that finds the best
_JUMP_PLACES = 200  # where a knot may jump to in one move; nudges then find the exact reading
_NUDGES = np.array(list(product(range(-2, 3), repeat=2)))


class Placer:
    """Places knots on the readings `first` to `last`, at least `spacing` apart."""

    def __init__(self, x: Floats, y: Floats, first: int, last: int, spacing: int) -> None:
        self._first, self._last, self._spacing = first, last, spacing
        self._x = x = x / np.median(np.diff(x))
        self._sums = running_sums((x, 1.0), (x, x), (y, 1.0), (y, x))

    def place(
        self, count: int, resolution: int, fewer: tuple[int, ...]
    ) -> tuple[tuple[int, ...], bool]:
        """The best knots found, and whether all were tried. `fewer` is the best with one less."""
        # Less the spacing they must keep, knots are any non-decreasing offsets within the slack.
        slack = self._last - self._first - (count - 1) * self._spacing
        exhaustive = math.comb(slack + count, count) <= _MOST_PLACEMENTS
        places = slack + 1 if exhaustive else min(resolution, slack + 1)
        while math.comb(places - 1 + count, count) > _MOST_PLACEMENTS:
            places -= 1
        offsets = np.linspace(0, slack, places).round().astype(np.int64)
        grid = offsets[_non_decreasing(places, count)]
        grid += self._first + self._spacing * np.arange(count)
        if not exhaustive:
            grown = self._best(self._allowed(self._with_one_more(np.array(fewer, np.int64))), 1)
            grid = np.array([self._refined(k) for k in (*self._best(grid, _STARTS), *grown)])
        return tuple(self._best(grid, 1)[0].tolist()), exhaustive

    def _explained(self, placements: Ints) -> Floats:
        out = np.empty(len(placements))
        _fill_explained(self._x, self._sums, np.ascontiguousarray(placements), out)
        return out

    def _best(self, placements: Ints, count: int) -> Ints:
        if len(placements) <= count:
            return placements
        return placements[np.argpartition(-self._explained(placements), count - 1)[:count]]

    def _allowed(self, placements: Ints) -> Ints:
        inside = (placements[:, 0] >= self._first) & (placements[:, -1] <= self._last)
        return placements[inside & (np.diff(placements) >= self._spacing).all(axis=1)]

    def _with_one_more(self, knots: Ints) -> Ints:
        spread = np.linspace(self._first, self._last, _JUMP_PLACES).round().astype(np.int64)
        places = np.unique(np.concatenate([spread, knots - self._spacing, knots + self._spacing]))
        return np.sort(np.column_stack([np.tile(knots, (len(places), 1)), places]), axis=1)

    def _refined(self, knots: Ints) -> Ints:
        """Descend by letting one knot jump anywhere, or nudging two neighbours at any scale."""
        count = len(knots)
        scales = 3 ** np.arange(int(math.log(self._last - self._first + 1, 3)) + 1)
        pair = (scales[:, None, None] * _NUDGES).reshape(-1, 2)
        nudges = np.concatenate(
            [np.pad(pair, ((0, 0), (i, count - i)))[:, 1:-1] for i in range(count + 1)]
        )
        reached = -math.inf
        while True:
            jumps = [self._with_one_more(np.delete(knots, i)) for i in range(count)]
            moves = self._allowed(np.concatenate([knots + nudges, *jumps]))
            explained = self._explained(moves)
            if not explained.max() > reached:
                return knots
            knots, reached = moves[explained.argmax()], explained.max()


def _non_decreasing(places: int, count: int) -> Ints:
    """Every non-decreasing row of `count` numbers below `places`."""
    rows = np.arange(places)[:, None]
    for _ in range(count - 1):
        choices = places - rows[:, -1]
        rows = np.repeat(rows, choices, axis=0)
        steps = np.arange(len(rows)) - np.repeat(choices.cumsum() - choices, choices)
        rows = np.column_stack([rows, rows[:, -1] + steps])
    return rows


@kernel(_nrt=False, error_model="numpy")
def _fill_explained(x: Floats, sums: Floats, placements: Ints, out: Floats) -> None:
    """The sum of squares that each placement explains.

    The normal equations for the heights at the knots are tridiagonal, so each piece eliminates
    the height at its left end.
    """
    count = placements.shape[1]
    for row in range(len(placements)):
        start, pivot, target, explained = 0, 0.0, 0.0, 0.0
        for piece in range(count + 1):
            end = placements[row, piece] if piece < count else len(x)
            left, n = x[start], end - start
            width = x[min(end, len(x) - 1)] - left
            sx = sums[end, 0] - sums[start, 0] + (sums[end, 1] - sums[start, 1])
            sxx = sums[end, 2] - sums[start, 2] + (sums[end, 3] - sums[start, 3])
            sy = sums[end, 4] - sums[start, 4] + (sums[end, 5] - sums[start, 5])
            sxy = sums[end, 6] - sums[start, 6] + (sums[end, 7] - sums[start, 7])
            # u runs from 0 to 1 along the piece.
            su = (sx - n * left) / width
            suu = (sxx - left * (2 * sx - n * left)) / (width * width)
            suy = (sxy - left * sy) / width
            pivot += n - 2 * su + suu
            target += sy - suy
            share = (su - suu) / pivot
            explained += target * target / pivot
            start, pivot, target = end, suu - share * (su - suu), suy - share * target
        out[row] = explained + target * target / pivot
