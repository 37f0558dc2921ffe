"""What both renderers need first: values as numbers, and long series thinned."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpd_engine.charts.description import (
    Axis,
    Band,
    Chart,
    HeatMap,
    Layer,
    Level,
    Marker,
    Points,
    Range,
    Span,
    Value,
    Values,
)
from cpd_engine.core.arrays import Floats, Ints, Mask
from cpd_engine.core.errors import InputError

# Kept outside a zoomed range, so that panning shows an outline until the detail arrives.
OUTLINE_POINTS = 500


def numbers(values: Values, axis: Axis) -> Floats:
    """Places on an axis: clock times in milliseconds since 1970, and categories by position."""
    if axis.kind == "category":
        places = {name: place for place, name in enumerate(axis.categories)}
        return np.array([places[value] for value in values], dtype=float)
    if axis.kind == "time":
        clock = pd.DatetimeIndex(values).tz_localize(None).as_unit("ms")
        return np.where(clock.isna(), np.nan, clock.asi8.astype(float))
    return np.asarray(values, dtype=float)


def number(value: Value, axis: Axis) -> float:
    return float(numbers([value], axis)[0])


def window(x_range: Range | None, axis: Axis) -> tuple[float, float] | None:
    """A range as places on the axis."""
    if x_range is None:
        return None
    try:
        low, high = (number(end, axis) for end in x_range)
    except (TypeError, ValueError, KeyError) as error:
        raise InputError(f"{x_range!r} is not a range on this chart's axis.") from error
    if not low < high:
        raise InputError("A chart's range must end after it starts.")
    return low, high


def limits(axis: Axis) -> tuple[float, float] | None:
    if axis.limits is None:
        return None
    return number(axis.limits[0], axis), number(axis.limits[1], axis)


def ticks(axis: Axis) -> tuple[tuple[float, str], ...]:
    return axis.ticks or tuple(enumerate(axis.categories))


def extremes(y: Floats, most: int) -> Ints:
    """About `most` positions that keep both ends, and each stretch's peak and trough.

    A stretch with no reading keeps a NaN, so that a gap wide enough to see stays a gap.
    """
    if len(y) <= most:
        return np.arange(len(y))
    size = -(-2 * len(y) // most)
    rows = np.pad(y, (0, -len(y) % size), constant_values=np.nan).reshape(-1, size)
    missing = np.isnan(rows)
    starts = np.arange(len(rows)) * size
    troughs = starts + np.where(missing, np.inf, rows).argmin(axis=1)
    peaks = starts + np.where(missing, -np.inf, rows).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(y) - 1], troughs, peaks]))


def lone(y: Floats) -> Mask:
    """Readings with a gap on both sides, which a line would not show."""
    known = np.pad(np.isfinite(y), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]


def flatten(
    chart: Chart, view: tuple[float, float] | None, points: int, *, outline: bool = False
) -> Chart:
    """The chart with places for values, and about `points` points a layer inside `view`.

    What lies outside the view is dropped, or with `outline` kept coarsely.
    """

    def shown(start: float, end: float) -> bool:
        return outline or view is None or (end >= view[0] and start <= view[1])

    panels = tuple(
        replace(
            panel,
            layers=tuple(
                _layer(layer, chart.x, panel.y, view, points, outline) for layer in panel.layers
            ),
        )
        for panel in chart.panels
    )
    markers = (_marker(marker, chart.x) for marker in chart.markers)
    starts = numbers([span.start for span in chart.spans], chart.x)
    ends = numbers([span.end for span in chart.spans], chart.x)
    return replace(
        chart,
        panels=panels,
        markers=tuple(sorted((m for m in markers if shown(m.x, m.x)), key=lambda m: m.x)),
        spans=tuple(
            Span(start, end, span.name, span.tone)
            for span, start, end in zip(chart.spans, starts, ends, strict=True)
            if shown(start, end)
        ),
    )


def extent(flat: Chart) -> tuple[float, float] | None:
    """The x range of a flattened chart whose lines should run from edge to edge."""
    layers = [layer for panel in flat.panels for layer in panel.layers]
    places = [layer.x for layer in layers if not isinstance(layer, Level) and len(layer.x)]
    if flat.x.limits is not None or flat.x.kind != "time" or not places:
        return limits(flat.x)
    if any(isinstance(layer, HeatMap) for layer in layers):
        return None
    low, high = min(map(np.nanmin, places)), max(map(np.nanmax, places))
    margin = (high - low) * 0.004  # room for a mark on the first or last reading
    return (low - margin, high + margin) if low < high else None


def colour_limits(heat: HeatMap) -> tuple[float, float]:
    """Where the colours saturate; one wild cell must not wash out the rest."""
    if heat.limits is not None:
        return heat.limits
    known = heat.z[np.isfinite(heat.z)]
    if not len(known):
        return 0.0, 1.0
    low, high = np.quantile(known, [0.005, 0.995])
    if low == high:
        low, high = known.min(), known.max()
    if heat.diverging:
        high = max(abs(low), abs(high)) or 1.0
        low = -high
    return float(low), float(high if high > low else low + 1)


def _marker(marker: Marker, axis: Axis) -> Marker:
    x, earliest, latest = (
        number(marker.x if value is None else value, axis)
        for value in (marker.x, marker.earliest, marker.latest)
    )
    return replace(marker, x=x, earliest=earliest, latest=latest)


def _layer(
    layer: Layer,
    x_axis: Axis,
    y_axis: Axis,
    view: tuple[float, float] | None,
    points: int,
    outline: bool,
) -> Layer:
    if isinstance(layer, Level):
        return layer
    x = numbers(layer.x, x_axis)
    if isinstance(layer, HeatMap):
        return replace(layer, x=x, y=numbers(layer.y, y_axis), z=np.asarray(layer.z, dtype=float))
    if isinstance(layer, Band):
        low, high = numbers(layer.low, y_axis), numbers(layer.high, y_axis)
        keep = np.union1d(*(_thin(x, y, view, points // 2, outline) for y in (low, high)))
        return replace(layer, x=x[keep], low=low[keep], high=high[keep])
    y = numbers(layer.y, y_axis)
    if isinstance(layer, Points) and x_axis.kind != "time":
        # A cloud is sampled evenly: its extremes alone would hollow it out.
        keep = np.arange(0, len(x), max(1, -(-len(x) // points)))
    else:
        keep = _thin(x, y, view, points, outline)
    return replace(layer, x=x[keep], y=y[keep])


def _thin(
    x: Floats, y: Floats, view: tuple[float, float] | None, points: int, outline: bool
) -> Ints:
    if view is None:
        return extremes(y, points)
    # One point beyond each end, so that a line runs to the edge even with no point in view.
    before, after = np.flatnonzero(x < view[0]), np.flatnonzero(x > view[1])
    first = before[-1] if len(before) else 0
    last = after[0] + 1 if len(after) else len(x)
    detail = first + extremes(y[first:last], points)
    return np.union1d(detail, extremes(y, OUTLINE_POINTS)) if outline else detail
