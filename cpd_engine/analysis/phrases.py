"""Numbers, durations and counts as a person would write them."""

import math

from cpd_engine.core.quantity import DAY, HOUR, YEAR

_UNITS = (
    ("year", YEAR),
    ("month", YEAR / 12),
    ("week", 7 * DAY),
    ("day", DAY),
    ("hour", HOUR),
    ("minute", 60.0),
    ("second", 1.0),
)
_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def format_number(value: float, digits: int = 3) -> str:
    """About that many significant digits, with thousands marks and no needless exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    magnitude = math.floor(math.log10(abs(value)))
    if not -6 <= magnitude < 15:
        return f"{value:.{digits}g}"
    text = f"{round(value, digits - 1 - magnitude):,.{max(0, digits - 1 - magnitude)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def counted(count: int, noun: str) -> str:
    return f"{_WORDS[count] if count < len(_WORDS) else f'{count:,}'} {noun}{'s' * (count != 1)}"


def duration(length: float, dated: bool = True) -> str:
    """Seconds in the largest unit that suits them; without dates, a number of readings."""
    name, amount = "reading", length
    if dated:
        name, amount = "second", length
        for unit, size in _UNITS:
            whole = length > 0.9 * size and abs(length / size - round(length / size)) < 0.02
            if whole or length >= {"month": 3, "week": math.inf}.get(unit, 2) * size:
                name, amount = unit, length / size
                break
    said = format_number(amount, 2 if amount < 10 else len(str(round(amount))))
    return f"{said} {name}{'s' * (said != '1')}"


def each(length: float) -> str:
    """ "an hour", "a day" or "every 15 minutes"."""
    amount, unit = duration(length).split()
    if amount == "1":
        return "an hour" if unit == "hour" else f"a {unit}"
    return f"every {amount} {unit}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]
