"""Bayesian online change-point detection (BOCPD), after Adams and MacKay."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cpd_engine.core.arrays import Floats, Ints, finite_values
from cpd_engine.core.checks import one_of, probability
from cpd_engine.core.errors import InputError
from cpd_engine.online import runs
from cpd_engine.online.alarm import Alarm, one_reading, raised_alarms
from cpd_engine.search.noise import noise_variance, resolution

MOST_RUNS = 128  # candidate starts kept; the posterior is exact until there are more
_LEAST_HAZARD = 1e-15
_LARGEST = 1e100
_HEAT_COLUMNS = 1000  # about one a pixel
_HEAT_ROWS = 300


@dataclass(frozen=True, eq=False)
class BocpdResult:
    """What `bocpd` found. A run length counts the earlier readings of the current run.

    Attributes:
        breaks: The starts of the most probable runs, traced back from the last reading. Later
            readings can move or withdraw a break.
        alarms: Raised when the chance of a change since the last alarm reaches 95%. They are
            never revised, so they are what a live monitor would have reported.
        run_length: The most probable run length after each reading.
        posterior: For a heat map: row i, column j is the probability of a run length from
            `run_length_edges[i]` up to the next edge, averaged over the readings from
            `position_edges[j]` up to the next. Each column sums to 1.
        run_length_edges: Single steps for up to 300 readings, and widening steps beyond.
        position_edges: Single steps for up to 1,000 readings, and equal blocks beyond.
    """

    breaks: tuple[int, ...]
    alarms: tuple[Alarm, ...]
    run_length: Ints = field(repr=False)
    posterior: Floats = field(repr=False)
    run_length_edges: Ints = field(repr=False)
    position_edges: Ints = field(repr=False)


class OnlineBocpd:
    """`bocpd`, fed one reading at a time. It takes the same arguments and gives the same answer.

    Its memory grows with the number of changes, not of readings.

    Attributes:
        alarms: Every alarm so far.
        count: The number of readings so far.
    """

    def __init__(
        self, *, hazard: float, model: str = "gaussian", baseline: ArrayLike | None = None
    ) -> None:
        if probability("hazard", hazard) < _LEAST_HAZARD:
            raise InputError(f"hazard must be at least {_LEAST_HAZARD:g}, not {hazard!r}.")
        self._hazard = float(hazard)
        self._counts = one_of("model", model, ("gaussian", "counts")) == "counts"
        self._learning = baseline is None
        self._runs = np.zeros((MOST_RUNS + 1, runs.COLUMNS))
        self._state = np.zeros(runs.STATE_SIZE)
        self._parents = {0: 0}
        if baseline is not None:
            self._take_prior(finite_values(baseline, name="baseline values", least=2))
        self.alarms: tuple[Alarm, ...] = ()
        self.count = 0

    def update(self, value: float) -> Alarm | None:
        """Take the next reading, and return the alarm that it raises, if any."""
        known = len(self.alarms)
        self._feed(one_reading(value), np.zeros(2, np.int64), np.zeros((0, 0)), 1)
        return self.alarms[-1] if len(self.alarms) > known else None

    @property
    def breaks(self) -> tuple[int, ...]:
        """The most probable breaks, given the readings so far."""
        starts = [int(self._state[runs.BEST_START])]
        while starts[-1]:
            starts.append(self._parents[starts[-1]])
        return tuple(starts[-2::-1])

    @property
    def run_length(self) -> int:
        """The most probable number of readings in the current run before the latest."""
        return max(self.count - 1, 0) - int(self._state[runs.BEST_START])

    @property
    def posterior(self) -> dict[int, float]:
        """The probability of each run length that is still a candidate."""
        alive = self._runs[: int(self._state[runs.RUNS])][::-1]
        lengths = (self.count - 1 - alive[:, runs.START]).astype(int).tolist()
        chances = np.exp(alive[:, runs.LOG_CHANCE]).tolist()
        return dict(zip(lengths, chances, strict=True)) or {self.run_length: 1.0}

    def _take_prior(self, baseline: Floats) -> None:
        self._check(baseline)
        noise = noise_variance(baseline)
        if noise == 0 and not self._counts:
            raise InputError(
                "The baseline is constant, so it says nothing of the noise. "
                "Choose a longer baseline, or none."
            )
        summary = len(baseline), baseline.mean(), baseline.var() * len(baseline), noise
        self._state[[runs.SEEN, runs.MEAN, runs.SQUARES, runs.NOISE]] = summary
        self._state[runs.STEP] = resolution(baseline)

    def _check(self, values: Floats) -> None:
        if np.abs(values).max() > _LARGEST:
            raise InputError(f"Values beyond {_LARGEST:g} cannot be squared. Use another unit.")
        if self._counts and len(bad := values[(values < 0) | (values % 1 != 0)]):
            raise InputError(
                f"The 'counts' model needs whole numbers from 0 up, not {bad[0]:g}. "
                "Use the 'gaussian' model."
            )

    def _feed(self, values: Floats, edges: Ints, heat: Floats, stride: int) -> Ints:
        self._check(values)
        steps = np.zeros((3, len(values)), np.int64)
        model = self._hazard, self._counts, self._learning
        runs.advance(
            values, self.count, *model, self._runs, self._state, steps, edges, heat, stride
        )
        starts, parents, signals = steps
        moved = np.append(starts[1:] != starts[:-1], True)
        self._parents.update(zip(starts[moved].tolist(), parents[moved].tolist(), strict=True))
        self.alarms += tuple(raised_alarms(signals, self.count))
        self.count += len(values)
        return starts


def bocpd(
    values: ArrayLike, *, hazard: float, model: str = "gaussian", baseline: ArrayLike | None = None
) -> BocpdResult:
    """Follow the posterior of how long the current regime has lasted, reading by reading.

    Time is linear in the number of readings, and the posterior takes a fixed amount of memory.

    Args:
        values: Finite readings in time order, taken as independent within a run.
        hazard: The chance of a change at each reading: one over the expected run length.
        model: "gaussian" (each run has its own mean and variance) or "counts" (its own Poisson
            rate; metered energy varies too much for that).
        baseline: Earlier readings that fix the prior for every run. Without them, a run's prior
            comes from the readings up to its start, and the Gaussian model takes the first ten
            as one run. Either way the unit does not matter to the Gaussian model.

    Raises:
        InputError: If an argument cannot be used, or the model cannot take these values.
    """
    detector = OnlineBocpd(hazard=hazard, model=model, baseline=baseline)
    series = finite_values(values)
    n = len(series)
    stride = -(-n // _HEAT_COLUMNS)
    positions = np.append(np.arange(0, n, stride), n)
    lengths = np.arange(n + 1)
    if n > _HEAT_ROWS:
        lengths = np.unique(np.append(0, np.geomspace(1, n, _HEAT_ROWS).round().astype(np.int64)))
    heat = np.zeros((len(lengths) - 1, len(positions) - 1))
    run_length = np.arange(n) - detector._feed(series, lengths, heat, stride)
    posterior = heat / np.diff(positions)
    return BocpdResult(detector.breaks, detector.alarms, run_length, posterior, lengths, positions)
