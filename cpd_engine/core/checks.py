"""Checks of the single numbers and names that tune an algorithm."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from cpd_engine.core.errors import InputError


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """Return `value` if it is a whole number from `least` to `most`."""
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        limits = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}.")
    return int(value)


def finite(name: str, value: Any, least: float = -math.inf) -> float:
    """Return `value` if it is a finite number of at least `least`."""
    if not isinstance(value, Real) or not math.isfinite(value) or float(value) < least:
        limit = f" of at least {least:g}" if math.isfinite(least) else ""
        raise InputError(f"{name} must be a finite number{limit}, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return `value` if it is a finite number above zero."""
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {value!r}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    """Return `value` if it lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must be a probability above 0 and below 1, not {value!r}.")
    return float(value)
