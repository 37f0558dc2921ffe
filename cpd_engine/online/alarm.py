"""What an online detector reports, and the check of a single reading."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from cpd_engine.core.arrays import Floats, Ints
from cpd_engine.core.errors import InputError


@dataclass(frozen=True)
class Alarm:
    """A change reported from the readings so far. Positions count readings from 0."""

    position: int  # the reading that raised the alarm
    start: int  # the estimated first reading of the change
    direction: Literal["up", "down"]


def raised_alarms(signals: Ints, offset: int) -> list[Alarm]:
    """Decode a kernel's signals: 0 for none, else one more than the start, negative if down."""
    at = np.flatnonzero(signals)
    return [
        Alarm(offset + position, abs(signal) - 1, "up" if signal > 0 else "down")
        for position, signal in zip(at.tolist(), signals[at].tolist(), strict=True)
    ]


def one_reading(value: Any) -> Floats:
    """A reading as an array of one, for the kernels that the batch calls use too."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(
            f"A reading must be one finite number, not {value!r}. Skip missing readings; "
            "the detector is unchanged."
        )
    return np.array([float(value)])
