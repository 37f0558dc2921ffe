"""What the searches return."""

from dataclasses import dataclass

from cpd_engine.core.errors import InputError


@dataclass(frozen=True)
class Segmentation:
    """Where a series breaks, and how well the pieces fit."""

    breaks: tuple[int, ...]  # the 0-based position of the first reading of each new segment
    cost: float  # without the penalty, so that one path serves every penalty

    def objective(self, penalty: float) -> float:
        """The cost plus `penalty` for each break: what the searches minimise."""
        return self.cost + (penalty * len(self.breaks) if self.breaks else 0.0)


@dataclass(frozen=True)
class PenaltyPath:
    """The segmentations that a search gives over a range of penalties, fewest breaks first.

    `intervals` holds the lowest and highest penalty that select each segmentation. Binary
    segmentation adds one break at a time, and a step that no penalty stops at has equal ends.
    """

    segmentations: tuple[Segmentation, ...]
    intervals: tuple[tuple[float, float], ...]

    @property
    def min_penalty(self) -> float:
        """The lowest penalty covered; above the one asked for if `max_breaks` cut the path."""
        return self.intervals[-1][0]

    @property
    def max_penalty(self) -> float:
        """The highest penalty covered."""
        return self.intervals[0][1]

    def at(self, penalty: float) -> Segmentation:
        """The segmentation for a penalty; on a boundary, the one with fewer breaks."""
        if not self.min_penalty <= penalty <= self.max_penalty:
            raise InputError(
                f"This path covers penalties from {self.min_penalty:g} to {self.max_penalty:g}, "
                f"not {penalty:g}. Compute it over a wider range."
            )
        steps = zip(self.segmentations, self.intervals, strict=True)
        return next(found for found, (lowest, _) in steps if lowest <= penalty)
