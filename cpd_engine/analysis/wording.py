"""Results in the analyst's words."""

from typing import Protocol

import pandas as pd

from cpd_engine.adjust.timeline import Time
from cpd_engine.analysis.phrases import counted, each, format_number, sentence_case
from cpd_engine.analysis.results import Analysis, Change
from cpd_engine.analysis.settings import Settings
from cpd_engine.core.quantity import DAY, Quantity

__all__ = [
    "describe",
    "format_number",
    "format_size",
    "format_time",
    "size_unit",
    "subject",
    "summary",
]


class Labelled(Protocol):
    """What times and units are worded from."""

    @property
    def unit(self) -> str | None: ...

    @property
    def usage(self) -> pd.Series: ...

    @property
    def settings(self) -> Settings: ...


def _step(analysis: Labelled) -> float:
    index = analysis.usage.index
    return (index[-1] - index[0]).total_seconds() / (len(index) - 1)


def format_time(time: Time, analysis: Labelled) -> str:
    """As precise as the analysis can be: a year, a month, a day or a time of day."""
    if not isinstance(time, pd.Timestamp):
        return f"{time:g}" if isinstance(time, float) else str(time)
    step, resolution = _step(analysis), analysis.settings.resolution
    first_days = step > 20 * DAY and (analysis.usage.index.day == 1).all()
    if first_days:
        return f"{time:%Y}" if step > 300 * DAY and time.month == 1 else f"{time:%B %Y}"
    day = f"{time.day} {time:%B %Y}"
    length = (
        step * resolution
        if isinstance(resolution, int)
        else pd.Timedelta(resolution).total_seconds()
    )
    if length > 0.9 * DAY:
        return day
    return f"{day}, {time:%H:%M:%S}" if step < 60 else f"{day}, {time:%H:%M}"


def size_unit(analysis: Labelled) -> str:
    """The unit of a size per reading, such as "kWh an hour" or "kW"."""
    dated = isinstance(analysis.usage.index, pd.DatetimeIndex)
    if dated and Quantity.of(analysis.unit).kind == "amount":
        return f"{analysis.unit} {each(_step(analysis))}"
    return analysis.unit or ""


def _percent(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 3 else format_number(value, 2 if abs(value) >= 1 else 1)


def format_size(change: Change, analysis: Analysis) -> str:
    """Such as "-69 kWh an hour (-22%)"."""
    sign = "+" * (change.size > 0)
    size = f"{sign}{format_number(change.size)} {size_unit(analysis)}".strip()
    return size if change.percent is None else f"{size} ({sign}{_percent(change.percent)}%)"


def _when(change: Change, analysis: Analysis) -> str:
    time, first, last = (
        format_time(t, analysis) for t in (change.time, change.earliest, change.latest)
    )
    if not isinstance(change.time, pd.Timestamp):
        return f"from {time}" if first == last else f"from {time} (likely {first} to {last})"
    if first == last:
        return f"from {time}"
    words = [text.split() for text in (time, first, last)]
    if "," in time:  # a time of day: say the day once
        if words[0][:3] == words[1][:3] == words[2][:3]:
            first, last = words[1][3], words[2][3]
    elif len(words[0]) > 1 and words[0][-1] == words[1][-1] == words[2][-1]:
        same_month = len(words[0]) == 3 and words[1][1] == words[2][1]
        first, last = " ".join(words[1][: 1 if same_month else -1]), " ".join(words[2][:-1])
    return f"from {time} (likely {first} to {last})"


def subject(analysis: Labelled) -> str:
    """Without a unit, a weekly cycle is the sign of a meter."""
    weekly = not analysis.unit and pd.Timedelta(days=7) in (analysis.settings.periods or ())
    return "Use" if weekly or Quantity.of(analysis.unit).kind != "level" else "The level"


def describe(change: Change, analysis: Analysis) -> str:
    """One change as a sentence."""
    when, detail = _when(change, analysis), f", {change.detail}" * bool(change.detail)
    if change.kind in ("trend", "variance"):
        what = "trend" if change.kind == "trend" else "variability"
        return f"The {what} changed {when}{detail}."
    if change.size_low < 0 < change.size_high and change.kind != "level":
        return f"The pattern changed {when}{detail}; on average there was little difference."
    sign = 1 if change.size > 0 else -1
    size = f"{format_number(abs(change.size), 2)} {size_unit(analysis)}".strip()
    if change.percent is None or change.percent_low is None or change.percent_high is None:
        low, high = sorted((sign * change.size_low, sign * change.size_high))
        spread = f"range {format_number(low, 2)} to {format_number(high, 2)}"
    else:
        low, high = sorted((sign * change.percent_low, sign * change.percent_high))
        figures = [_percent(value) for value in (abs(change.percent), low, high)]
        if figures[1] == figures[2]:
            figures = [format_number(value, 3) for value in (abs(change.percent), low, high)]
        spread = "{}%, range {} to {}%".format(*figures)
    moved = "rose" if sign > 0 else "fell"
    return f"{subject(analysis)} {moved} by {size} ({spread}) {when}{detail}."


def summary(analysis: Analysis, trend: str) -> str:
    changes, events = analysis.changes, len(analysis.transients)
    if not changes:
        sentences = ["No lasting change was found."]
    elif len(changes) == 1:
        sentences = [describe(changes[0], analysis)]
    else:
        largest = describe(max(changes, key=lambda change: abs(change.size)), analysis)
        found = sentence_case(counted(len(changes), "lasting change"))
        sentences = [f"{found}. The largest: {largest[0].lower()}{largest[1:]}"]
    if trend:
        sentences.append(f"There is a steady trend of {trend}.")
    if events:
        verb = "was" if events == 1 else "were"
        sentences.append(f"{sentence_case(counted(events, 'short event'))} {verb} set aside.")
    return " ".join(sentences)
