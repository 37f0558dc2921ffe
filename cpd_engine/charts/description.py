"""What a chart shows, said once for both renderers.

All text is plain: the renderers escape it. Times are drawn as their own zone's clock shows them.
"""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import pandas as pd

Values: TypeAlias = Any  # a list, array, Series or Index of numbers, times or category names
Value: TypeAlias = Any  # one of those
Range: TypeAlias = tuple[Value, Value]
Tone = Literal["data", "main", "accent", "second", "third", "event"]
Dash = Literal["solid", "dash", "dot"]

# Hues after Okabe and Ito's palette for colour-blind readers, at lightnesses that show on both
# white and near-black. Layers that share a panel should also differ in width, dash or symbol.
COLOURS: dict[Tone, str] = {
    "data": "#9aa5b1",
    "main": "#3d8fd9",
    "accent": "#cf4a0c",
    "second": "#009e73",
    "third": "#b06aa8",
    "event": "#e0a400",
}


@dataclass(frozen=True)
class Axis:
    """On a "category" axis, values are names from `categories`."""

    title: str = ""
    kind: Literal["number", "log", "time", "category"] = "number"
    categories: tuple[str, ...] = ()
    ticks: tuple[tuple[float, str], ...] = ()  # places and labels, in place of the automatic ones
    limits: Range | None = None  # high before low turns the axis round
    whole: bool = False  # tick only whole numbers, with no thousands mark: counts and years

    @classmethod
    def along(cls, index: pd.Index) -> "Axis":
        """The axis for a series' index, which holds either times or whole numbers."""
        return cls(kind="time") if isinstance(index, pd.DatetimeIndex) else cls(whole=True)


@dataclass(frozen=True, eq=False)
class Line:
    """Broken wherever y is NaN. A layer with no name is left out of the legend."""

    x: Values
    y: Values
    name: str = ""
    tone: Tone = "main"
    width: float = 1.5
    dash: Dash = "solid"
    role: str = ""  # lets the live chart find the line that it moves


@dataclass(frozen=True, eq=False)
class Points:
    x: Values
    y: Values
    name: str = ""
    tone: Tone = "main"
    symbol: Literal["circle", "square", "triangle", "diamond", "ring"] = "circle"
    size: float = 6
    role: str = ""


@dataclass(frozen=True, eq=False)
class Bars:
    x: Values
    y: Values
    name: str = ""
    tone: Tone = "main"


@dataclass(frozen=True, eq=False)
class Band:
    x: Values
    low: Values
    high: Values
    name: str = ""
    tone: Tone = "main"


@dataclass(frozen=True)
class Level:
    """A horizontal rule across the panel, such as a threshold."""

    y: float
    name: str = ""
    tone: Tone = "data"
    dash: Dash = "dash"


@dataclass(frozen=True, eq=False)
class HeatMap:
    """`z` has a row for each y and a column for each x; `name` labels the colour bar."""

    x: Values
    y: Values
    z: Values
    name: str = ""
    diverging: bool = False  # blue below zero, red above
    limits: tuple[float, float] | None = None


Layer: TypeAlias = Line | Points | Bars | Band | Level | HeatMap


@dataclass(frozen=True)
class Panel:
    layers: tuple[Layer, ...]
    y: Axis = Axis()
    title: str = ""
    weight: float = 1.0  # its share of the height


@dataclass(frozen=True)
class Marker:
    """A rule through every panel, under a badge. `text` is its line in the key below the chart."""

    x: Value
    label: str  # a number or a letter or two
    text: str = ""
    earliest: Value | None = None
    latest: Value | None = None


@dataclass(frozen=True)
class Span:
    """A shaded stretch through every panel. Spans of one name share a legend entry."""

    start: Value
    end: Value
    name: str = ""
    tone: Tone = "event"


@dataclass(frozen=True, kw_only=True, eq=False)
class Chart:
    """Panels stacked over one x axis."""

    title: str
    panels: tuple[Panel, ...]
    x: Axis = Axis()
    subtitle: str = ""
    markers: tuple[Marker, ...] = ()
    spans: tuple[Span, ...] = ()
    footnote: str = ""

    def text(self) -> str:
        """Every piece of text, run together, for choosing fonts."""
        axes = [self.x, *(panel.y for panel in self.panels)]
        return "".join(
            [
                self.title + self.subtitle + self.footnote,
                *(axis.title + "".join(axis.categories) for axis in axes),
                *(label for axis in axes for _, label in axis.ticks),
                *(panel.title for panel in self.panels),
                *(layer.name for panel in self.panels for layer in panel.layers),
                *(marker.label + marker.text for marker in self.markers),
                *(span.name for span in self.spans),
            ]
        )


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label
