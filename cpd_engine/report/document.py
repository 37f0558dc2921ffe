"""What a report is made of, said once for PDF and HTML. All text is plain."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import pandas as pd

from cpd_engine.charts.description import Chart


@dataclass(frozen=True)
class Heading:
    text: str
    minor: bool = False


@dataclass(frozen=True)
class Paragraph:
    """Line breaks are kept. An "answer" stands out, a "note" is the analyst's own."""

    text: str
    style: Literal["body", "answer", "note", "small"] = "body"


@dataclass(frozen=True)
class Bullets:
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    rows: tuple[tuple[str, ...], ...]
    columns: tuple[str, ...] = ()  # without these, each row is a label and its value

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Table":
        rows = frame.astype(str).itertuples(index=False, name=None)
        return cls(tuple(rows), tuple(frame.columns))


@dataclass(frozen=True)
class Picture:
    chart: Chart
    inches: float = 2.7  # of height, on paper


Block: TypeAlias = Heading | Paragraph | Bullets | Table | Picture


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: tuple[Block, ...]

    def text(self) -> str:
        """Every piece of text, run together, for choosing fonts."""
        pieces = [self.title, self.subtitle]
        for block in self.blocks:
            match block:
                case Heading(text) | Paragraph(text):
                    pieces.append(text)
                case Bullets(lines):
                    pieces += lines
                case Table(rows, columns):
                    pieces += [cell for row in (columns, *rows) for cell in row]
                case Picture(chart):
                    pieces.append(chart.text())
        return " ".join(pieces)
