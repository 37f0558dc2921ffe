"""A report as a PDF."""

import warnings
from io import BytesIO

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages

from cpd_engine.charts import lettering, static
from cpd_engine.charts.description import COLOURS
from cpd_engine.core.product import product
from cpd_engine.report.document import Block, Bullets, Document, Heading, Paragraph, Picture, Table
from cpd_engine.report.paper import BOTTOM, HEIGHT, LEFT, ROOM, TOP, Paper, Type

_SOFT, _RULE = "#52606d", "#cbd2d9"
_TITLE, _MAJOR, _MINOR = Type(18, bold=True), Type(12.5, bold=True), Type(9.5, bold=True)
_BODY, _SMALL, _ANSWER = Type(9), Type(7.8, _SOFT), Type(10.2)
_CELL, _LABEL = Type(7.6), Type(7.6, bold=True)
_CHART_TYPE = 7.4
_CHART_BLEED = 0.36  # a chart has margins of its own, which hang outside the text's
_CHART_EXTRAS = 0.6  # the most that a title, badges and a legend add to a chart's height
_PAD_X, _PAD_Y = 0.06, 0.04  # around a cell
_GAP = 0.09
_SHORT_TABLE = 12  # rows that are not split between pages


def as_pdf(document: Document) -> bytes:
    content = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # `font_warning` says so
        paper = _laid_out(document)
        with PdfPages(content, metadata={"Title": document.title, "Creator": product()}) as pdf:
            for page in paper.pages:
                pdf.savefig(page)
    return content.getvalue()


def _laid_out(document: Document) -> Paper:
    paper = Paper(document.text())
    _lines(paper, document.title, _TITLE)
    _lines(paper, document.subtitle, Type(9, _SOFT))
    paper.y += 2 * _GAP
    blocks = document.blocks
    for number, block in enumerate(blocks):
        match block:
            case Heading():
                _heading(paper, block, _opening(blocks[number + 1 :]))
            case Paragraph():
                _paragraph(paper, block)
            case Bullets(lines):
                for line in lines:
                    paper.need(2 * _BODY.line)
                    paper.write("•", _BODY, LEFT + 0.04, paper.y)
                    _lines(paper, line, _BODY, 0.18)
                    paper.y += 0.02
            case Table():
                _table(paper, block)
            case Picture(chart, inches):
                size = (ROOM + _CHART_BLEED, inches)
                paper.place(static.draw(chart, inches=size, font_size=_CHART_TYPE))
                paper.y -= 2 * _GAP
        paper.y += _GAP
    title = "".join(lettering.wrap(document.title, paper.font(_SMALL), ROOM - 1.3, 1))
    for number, page in enumerate(paper.pages, start=1):
        paper.page, y = page, HEIGHT - BOTTOM + 0.3
        paper.write(title, _SMALL, LEFT, y)
        paper.write(f"Page {number} of {len(paper.pages)}", _SMALL, LEFT + ROOM, y, ha="right")
    return paper


def _opening(blocks: tuple[Block, ...]) -> float:
    """The height that must follow a heading on its page."""
    match blocks:
        case (Picture(_, inches), *_):
            return inches + _CHART_EXTRAS
        case (Heading(), *rest):
            return 0.3 + _opening(tuple(rest))
        case (Paragraph(), Table() as table, *_):
            return 0.3 + _opening((table,))
        case (Table(rows), *_) if len(rows) <= _SHORT_TABLE:
            return (len(rows) + 1) * (_CELL.line + 2 * _PAD_Y) + 0.2
    return 0.75


def _heading(paper: Paper, heading: Heading, following: float) -> None:
    type = _MINOR if heading.minor else _MAJOR
    above = _GAP * (0.6 if heading.minor else 2)
    paper.need(above + type.line + _GAP + following)
    paper.y += above * (paper.y > TOP)
    _lines(paper, heading.text, type)
    if heading.minor:
        paper.y -= _GAP * 0.7
    else:
        paper.rule(_RULE)


def _lines(
    paper: Paper, text: str, type: Type, indent: float = 0, bar: str = "", tint: str = ""
) -> None:
    """Text that flows on to the next page, with an optional bar beside it and tint behind."""
    lines = paper.wrap(text, type, ROOM - indent * (2 if tint else 1))
    pad = 0.09 * bool(tint)
    while lines:
        paper.need(min(len(lines), 2) * type.line + 2 * pad)
        count = max(1, int((paper.left - 2 * pad) / type.line + 1e-6))
        here, lines = lines[:count], lines[count:]
        height = len(here) * type.line + 2 * pad
        if tint:
            paper.fill(LEFT, paper.y, ROOM, height, tint)
        if bar:
            paper.fill(LEFT, paper.y, 0.04, height, bar)
        for row, line in enumerate(here):
            paper.write(line, type, LEFT + indent, paper.y + pad + row * type.line)
        paper.y += height


def _paragraph(paper: Paper, paragraph: Paragraph) -> None:
    if paragraph.style == "answer":
        spaced = paragraph.text.replace("\n", "\n\n")
        _lines(paper, spaced, _ANSWER, 0.16, COLOURS["main"], "#ecf4fb")
    elif paragraph.style == "note":
        _lines(paper, paragraph.text, _BODY, 0.14, _RULE)
    else:
        _lines(paper, paragraph.text, _SMALL if paragraph.style == "small" else _BODY)


def _column_widths(paper: Paper, table: Table) -> list[float]:
    """Narrow columns get all they want; the widest give way, equally, until the table fits."""
    if not table.columns:
        return [1.6, ROOM - 1.6]
    wanted = np.array(
        [
            max(
                *(paper.width(word, _LABEL) for word in name.split()),
                *(paper.width(line[:120], _CELL) for c in cells for line in c.splitlines() if line),
                0,
            )
            for name, *cells in zip(table.columns, *table.rows, strict=True)
        ]
    )
    wanted += 2 * _PAD_X + 0.01
    unwrapped = np.maximum(
        wanted, [paper.width(name, _LABEL) + 3 * _PAD_X for name in table.columns]
    )
    if unwrapped.sum() <= ROOM:
        wanted = unwrapped
    if wanted.sum() <= ROOM:
        return list(wanted * ROOM / wanted.sum())
    order = np.sort(wanted)
    cap = ((ROOM - np.cumsum(order) + order) / np.arange(len(order), 0, -1)).max()
    return list(np.minimum(wanted, cap))


def _table(paper: Paper, table: Table) -> None:
    widths = _column_widths(paper, table)
    lefts = LEFT + np.cumsum([0, *widths[:-1]]) + _PAD_X
    types = [_CELL] * len(widths) if table.columns else [_LABEL, _CELL]
    heads = [_LABEL] * len(widths)

    def wrapped(row: tuple[str, ...], types: list[Type]) -> list[list[str]]:
        cells = zip(row, types, widths, strict=True)
        return [paper.wrap(cell, type, width - 2 * _PAD_X) for cell, type, width in cells]

    def height(cells: list[list[str]]) -> float:
        return max(map(len, cells), default=0) * _CELL.line + 2 * _PAD_Y

    def draw(cells: list[list[str]], types: list[Type]) -> None:
        for lines, type, x in zip(cells, types, lefts, strict=True):
            for row, line in enumerate(lines):
                paper.write(line, type, x, paper.y + _PAD_Y + row * type.line)
        paper.y += height(cells)
        paper.rule("#e4e7eb")

    def header() -> None:
        if table.columns:
            paper.fill(LEFT, paper.y, ROOM, height(names), "#f0f3f6")
            draw(names, heads)

    names = wrapped(table.columns, heads) if table.columns else []
    paper.need(height(names) + 0.4)
    header()
    for row in table.rows:
        cells = wrapped(row, types)
        while any(cells):
            # A row goes to the next page whole, unless it is so tall that it must be split anyway.
            if min(height(cells), 2.0) > paper.left:
                paper.new_page()
                header()
            count = max(1, int((paper.left - 2 * _PAD_Y) / _CELL.line + 1e-6))
            draw([lines[:count] for lines in cells], types)
            cells = [lines[count:] for lines in cells]
