"""A continuous piecewise-linear trend, with the number and places of its knots searched for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from cpd_engine.core.arrays import Floats, finite_values
from cpd_engine.core.checks import finite, one_of, whole
from cpd_engine.core.errors import InputError
from cpd_engine.search.knot_placing import Placer

# Residuals below this share of the values' size are rounding. Fits that reach it tie, so that the
# criterion then takes the fewest knots.
_ROUNDING = 1e-13
_MOST_KNOTS = 50


@dataclass(frozen=True, eq=False)
class KnotFit:
    """The best trend found with one number of knots."""

    knots: tuple[int, ...]  # 0-based readings at which the trend bends
    rss: float
    bic: float  # n log(rss / n) + (2 + knots) log n
    aic: float  # n log(rss / n) + 2 (2 + knots)
    slopes: tuple[float, ...]  # one a piece: per reading, or per unit of `positions`
    fitted: Floats = field(repr=False)
    exhaustive: bool  # whether every placement was tried


@dataclass(frozen=True, eq=False)
class KnotSearch:
    """The result of `find_knots`."""

    best: KnotFit
    fits: Mapping[int, KnotFit]  # by number of knots
    skipped: tuple[int, ...]  # the numbers of knots for which the constraints leave no room
    criterion: str


def find_knots(
    values: ArrayLike,
    *,
    max_knots: int = 4,
    min_segment_length: int = 8,
    edge_buffer: float = 0.05,
    grid_resolution: int = 20,
    criterion: str = "bic",
    positions: ArrayLike | None = None,
) -> KnotSearch:
    """Fit a continuous piecewise-linear trend with 0 to `max_knots` knots, and choose among them.

    Every placement is tried where there are at most a million. Otherwise the best points of a
    grid are refined to single readings, which need not reach the very best fit. The criteria
    assume uncorrelated residuals, so remove seasonality first.

    Args:
        values: One series of finite numbers.
        max_knots: The most knots to try. Numbers that cannot fit are listed in `skipped`.
        min_segment_length: The fewest readings between knots, and from a knot to an edge buffer.
        edge_buffer: The share of the readings at each end that is kept free of knots.
        grid_resolution: The most places tried for each knot on the first pass.
        criterion: "bic" or "aic".
        positions: The rising x value of each reading, if there are gaps. Knots and the
            constraints still count readings.

    Raises:
        InputError: If an argument cannot be used.
    """
    y = finite_values(values, least=3)
    n, x = len(y), _checked_positions(positions, len(y))
    one_of("criterion", criterion, ("bic", "aic"))
    spacing = whole("min_segment_length", min_segment_length, 1)
    resolution = whole("grid_resolution", grid_resolution, 2)
    whole("max_knots", max_knots, 0, _MOST_KNOTS)
    if finite("edge_buffer", edge_buffer, 0) >= 0.5:
        raise InputError(f"edge_buffer is a share of each end, below 0.5, not {edge_buffer!r}.")
    edge = math.ceil(round(n * edge_buffer, 9))  # 100 × 0.07 is a little over 7 in binary
    first, last = max(edge + spacing - 1, 1), n - edge - spacing - 1

    fits = {0: _fit(x, y, (), exhaustive=True)}
    placer = Placer(x, y - fits[0].fitted, first, last, spacing)
    for count in range(1, min(max_knots, (last - first) // spacing + 1, n - 3) + 1):
        fits[count] = _fit(x, y, *placer.place(count, resolution, fits[count - 1].knots))
    best = min(fits.values(), key=lambda fit: getattr(fit, criterion))
    return KnotSearch(best, fits, tuple(range(len(fits), max_knots + 1)), criterion)


def _checked_positions(positions: ArrayLike | None, n: int) -> Floats:
    if positions is None:
        return np.arange(n, dtype=np.float64)
    x = finite_values(positions, name="positions")
    if len(x) != n or (np.diff(x) <= 0).any():
        raise InputError(
            f"The positions must be {n} rising numbers, one for each value. "
            "Sort the readings and merge repeats."
        )
    return x - x[0]


def _fit(x: Floats, y: Floats, knots: tuple[int, ...], exhaustive: bool) -> KnotFit:
    n, corners, centre = len(y), x[[0, *knots, -1]], y.mean()
    # Heights at the corners span the same trends as hinges do, and are far better conditioned.
    design = np.column_stack([np.interp(x, corners, unit) for unit in np.eye(len(corners))])
    heights = np.linalg.lstsq(design, y - centre)[0]
    trend = design @ heights
    rss = float(np.sum((y - centre - trend) ** 2))
    floor = (_ROUNDING * float(np.abs(y).max())) ** 2 or 1.0
    misfit = n * math.log(max(rss / n, floor))
    pieces = pairwise(zip(corners, heights, strict=True))
    return KnotFit(
        knots=knots,
        rss=rss,
        bic=misfit + len(corners) * math.log(n),
        aic=misfit + len(corners) * 2,
        slopes=tuple(float((y1 - y0) / (x1 - x0)) for (x0, y0), (x1, y1) in pieces),
        fitted=trend + centre,
        exhaustive=exhaustive,
    )
