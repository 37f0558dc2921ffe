"""Page's two-sided CUSUM."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cpd_engine.core.arrays import Floats, Ints, finite_values
from cpd_engine.core.checks import finite, positive
from cpd_engine.core.compiler import kernel
from cpd_engine.online.alarm import Alarm, one_reading, raised_alarms


@dataclass(frozen=True, eq=False)
class CusumResult:
    """Both sums after each reading, in standard deviations, and the alarms they raised.

    Both sums are zero or above. At an alarm they show their values before the reset.
    """

    upper: Floats = field(repr=False)
    lower: Floats = field(repr=False)
    alarms: tuple[Alarm, ...]
    allowance: float
    threshold: float


class OnlineCusum:
    """`cusum`, fed one reading at a time. It takes the same arguments and gives the same answer.

    Attributes:
        upper: The upper sum after the latest reading.
        lower: The lower sum after the latest reading.
        alarms: Every alarm so far.
        count: The number of readings so far.
    """

    def __init__(
        self, *, mean: float, sd: float, allowance: float = 0.5, threshold: float = 5.0
    ) -> None:
        self._mean, self._sd = finite("mean", mean), positive("sd", sd)
        self._allowance = finite("allowance", allowance, 0)
        self._threshold = positive("threshold", threshold)
        self._sums, self._starts = np.zeros(2), np.zeros(2, np.int64)
        self.upper = self.lower = 0.0
        self.alarms: tuple[Alarm, ...] = ()
        self.count = 0

    def update(self, value: float) -> Alarm | None:
        """Take the next reading, and return the alarm that it raises, if any."""
        alarms = self._feed(one_reading(value)).alarms
        return alarms[0] if alarms else None

    def _feed(self, values: Floats) -> CusumResult:
        traces, signals = np.empty((2, len(values))), np.zeros(len(values), np.int64)
        scores = (values - self._mean) / self._sd
        design = self._allowance, self._threshold
        _accumulate(scores, *design, self.count, self._sums, self._starts, traces, signals)
        alarms = tuple(raised_alarms(signals, self.count))
        self.upper, self.lower = traces[:, -1].tolist()
        self.alarms += alarms
        self.count += len(values)
        return CusumResult(traces[0], traces[1], alarms, *design)


def cusum(
    values: ArrayLike, *, mean: float, sd: float, allowance: float = 0.5, threshold: float = 5.0
) -> CusumResult:
    """Watch for a rise or a fall of the mean with Page's two-sided CUSUM.

    With z = (value - mean) / sd, the upper sum adds z - allowance and the lower sum adds
    -z - allowance, and neither goes below 0. A sum above `threshold` raises an alarm and resets
    both. The alarm's start is the first reading after that sum was last 0.

    Args:
        values: Finite readings in time order. Whiten them first: autocorrelation multiplies
            false alarms.
        mean: The expected value, from a baseline.
        sd: The standard deviation, from a baseline.
        allowance: Half the shift to be found soonest, in standard deviations.
        threshold: The alarm level, in standard deviations. The defaults give one false alarm in
            465 readings.

    Raises:
        InputError: If an argument cannot be used.
    """
    detector = OnlineCusum(mean=mean, sd=sd, allowance=allowance, threshold=threshold)
    return detector._feed(finite_values(values))


@kernel(_nrt=False)
def _accumulate(
    scores: Floats,
    allowance: float,
    threshold: float,
    offset: int,
    sums: Floats,
    starts: Ints,
    traces: Floats,
    signals: Ints,
) -> None:
    for i in range(len(scores)):
        for side in range(2):
            sign = 1 - 2 * side
            if sums[side] == 0:
                starts[side] = offset + i
            sums[side] = traces[side, i] = max(sums[side] + sign * scores[i] - allowance, 0.0)
            if sums[side] > threshold:
                signals[i] = sign * (starts[side] + 1)
        if signals[i]:
            sums[0] = sums[1] = 0.0
