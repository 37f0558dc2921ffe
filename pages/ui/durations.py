"""Durations as an analyst writes them."""

import re

import pandas as pd

from cpd_engine.adjust.timeline import Span
from cpd_engine.core.quantity import DAY, HOUR, YEAR

_SECONDS = {"year": YEAR, "month": YEAR / 12, "week": 7 * DAY, "day": DAY, "hour": HOUR}
_SECONDS |= {"minute": 60.0, "second": 1.0}
_WRITTEN = re.compile(rf"(\d{{1,9}}(?:\.\d+)?)\s*({'|'.join(_SECONDS)}|reading)s?", re.IGNORECASE)
_MONTHS_VARY = 0.09  # February is this much shorter than the mean month


def duration_text(span: Span | None, *, rough: bool = False) -> str:
    """Text that `parse_duration` reads back; with `rough`, 31 days is a month."""
    if span is None:
        return ""
    if isinstance(span, int):
        return f"{span} reading{'s' * (span != 1)}"
    seconds = pd.Timedelta(span).total_seconds()
    for name, length in _SECONDS.items():
        count = round(seconds / length)
        slack = _MONTHS_VARY * _SECONDS["month"] if rough and length > 7 * DAY else 1e-3
        if count and abs(seconds - count * length) <= slack:
            return f"{count} {name}{'s' * (count != 1)}"
    return f"{seconds:.12g} seconds"


def parse_duration(written: str) -> str | None:
    """What Settings takes for "2 weeks" or "48 readings". Anything else is left for it to judge."""
    if not (found := _WRITTEN.fullmatch(written.strip())):
        return written.strip() or None
    unit = found[2].lower()
    return found[1] if unit == "reading" else f"{float(found[1]) * _SECONDS[unit]:f}s"
