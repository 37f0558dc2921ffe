"""A4 pages that fill from the top, drawn with matplotlib. Lengths are in inches."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle

from cpd_engine.charts import lettering

WIDTH, HEIGHT = 8.27, 11.69
LEFT, TOP, BOTTOM = 0.7, 0.75, 0.9
ROOM = WIDTH - 2 * LEFT
_POINTS_AN_INCH = 72  # the PDF renderer's only resolution
_LEADING = 1.42


@dataclass(frozen=True)
class Type:
    size: float  # points
    colour: str = "#1c2733"
    bold: bool = False

    @property
    def line(self) -> float:
        return self.size * _LEADING / _POINTS_AN_INCH


class _Inset(Artist):
    """A whole figure on another's page, still as lines and text."""

    def __init__(self, inner: Figure, x: float, y: float) -> None:
        super().__init__()
        width, height = inner.get_size_inches()
        inner.set_dpi(_POINTS_AN_INCH)
        # Everything in a figure is placed against this box, so moving it moves them all.
        inner.bbox_inches.bounds = (x, y, width, height)
        self.inner = inner

    def draw(self, renderer: RendererBase) -> None:
        self.inner.draw(renderer)


class Paper:
    """`y` is how far down the current page the next thing goes."""

    def __init__(self, text: str) -> None:
        """`text` is all that will be written, for choosing fonts."""
        family = lettering.families(text)
        self.pages: list[Figure] = []
        self.font = cache(
            lambda type: FontProperties(
                family=family, size=type.size, weight="bold" if type.bold else "normal"
            )
        )
        self.width = cache(lambda text, type: lettering.width(text, self.font(type)))
        self.new_page()

    def new_page(self) -> None:
        self.page = Figure(figsize=(WIDTH, HEIGHT), dpi=_POINTS_AN_INCH)
        self.pages.append(self.page)
        self.y = TOP

    @property
    def left(self) -> float:
        """The height that this page still has."""
        return HEIGHT - BOTTOM - self.y

    def need(self, height: float) -> None:
        if height > self.left and self.y > TOP:
            self.new_page()

    def wrap(self, text: str, type: Type, room: float) -> list[str]:
        lines = []
        for paragraph in text.splitlines():
            paragraph = " ".join(paragraph.split())
            if not paragraph or self.width(paragraph, type) <= room:
                lines.append(paragraph)
                continue
            for line in lettering.wrap(paragraph, self.font(type), room):
                lines += self._broken(line.rstrip(), type, room)
        return lines

    def _broken(self, line: str, type: Type, room: float) -> list[str]:
        """A word wider than its column is cut wherever it must be."""
        if " " in line or len(line) < 2 or self.width(line, type) <= room * 1.02:
            return [line]
        fits = max(1, int(len(line) * room / self.width(line, type)) - 1)
        return [line[:fits], *self._broken(line[fits:], type, room)]

    def write(self, text: str, type: Type, x: float, y: float, **style: Any) -> None:
        """One line, with its top at `y`."""
        baseline = HEIGHT - y - 0.74 * type.line
        style |= {"font": self.font(type), "color": type.colour, "parse_math": False}
        self.page.text(x / WIDTH, baseline / HEIGHT, text, va="baseline", **style)

    def fill(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        corner = (x / WIDTH, 1 - (y + height) / HEIGHT)
        self.page.add_artist(
            Rectangle(corner, width / WIDTH, height / HEIGHT, facecolor=colour, linewidth=0)
        )

    def rule(self, colour: str) -> None:
        self.fill(LEFT, self.y, ROOM, 0.008, colour)

    def place(self, figure: Figure) -> None:
        width, height = figure.get_size_inches()
        self.need(height)
        self.y += height
        self.page.add_artist(_Inset(figure, (WIDTH - width) / 2, HEIGHT - self.y))
