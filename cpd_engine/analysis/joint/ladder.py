"""Add changes one by one, then take the weakest away again, refitting everything each time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpd_engine.analysis.joint.channels import Shape
from cpd_engine.analysis.joint.fit import TERM_COST, Fit, Term
from cpd_engine.core.arrays import Floats, Mask

LASTING_WEIGHT = 1.0
ABRUPT_WEIGHT = 1.8
MOST_CHANGES = 80
LEAST_SPARE = 4  # degrees of freedom


@dataclass(frozen=True, eq=False)
class Model:
    """Every channel's fit, with changes at common blocks."""

    fits: tuple[Fit, ...]
    min_size: int

    @cached_property
    def breaks(self) -> tuple[int, ...]:
        return tuple(sorted({term.block for fit in self.fits for term in fit.terms}))

    @property
    def score(self) -> float:
        """Penalised deviance. A change's first coefficient is paid for by the penalty instead."""
        return sum(fit.abrupt_score for fit in self.fits) - TERM_COST * len(self.breaks)

    @cached_property
    def gains(self) -> Floats:
        """What a new change would gain at each block; minus infinity where none may be."""
        offers = np.array([fit.offers[0] for fit in self.fits])
        best = offers.max(axis=0)
        total = np.where(best > 0, np.maximum(offers, 0).sum(axis=0), best) + TERM_COST
        return np.where(self._room(), total, -np.inf)

    @property
    def has_room(self) -> bool:
        return self.fits[0].regression.spare > LEAST_SPARE and bool(np.isfinite(self.gains).any())

    def summary(self, block: int) -> tuple[Term, ...]:
        """A change as terms for the plain mean: a level, unless it is a bare bend, and its shapes."""
        shapes = self.fits[0].setting.channel.shapes
        features = {
            shapes[t.feature]: t.feature for f in self.fits for t in f.terms if t.block == block
        }
        if set(features) != {Shape.RAMP}:
            features[Shape.LEVEL] = 0
        return tuple(Term(block, feature) for feature in sorted(features.values()))

    def _room(self) -> Mask:
        used = self.fits[0].setting.used
        blocks, seen = np.arange(len(used)), np.cumsum(used) - used
        edges = np.array([0, *self.breaks, len(used)])
        counts = np.append(seen, used.sum())[edges]
        piece = np.searchsorted(edges, blocks, "right")
        span = np.minimum(blocks - edges[piece - 1], edges[piece] - blocks)
        known = np.minimum(seen - counts[piece - 1], counts[piece] - seen)
        needed = max(min(2, self.min_size), 0.7 * self.min_size * used.mean())
        return (span >= self.min_size) & (known >= needed)

    def adding(self, block: int) -> "Model":
        offers = [fit.offers[0][block] for fit in self.fits]
        fits = (
            fit.with_terms(fit.terms + fit.offer_at(block)) if gain >= min(max(offers), 0) else fit
            for fit, gain in zip(self.fits, offers, strict=True)
        )
        return Model(tuple(fits), self.min_size)

    def without(self, block: int) -> "Model":
        fits = (f.with_terms(tuple(t for t in f.terms if t.block != block)) for f in self.fits)
        return Model(tuple(fits), self.min_size)

    def between(self, block: int) -> slice:
        """The stretch from the change before a block to the change after it."""
        edges = 0, *self.breaks, len(self.fits[0].setting.used)
        return slice(
            max(edge for edge in edges if edge < block), min(edge for edge in edges if edge > block)
        )

    def revising(self, block: int) -> "Model":
        """Give one change its best date and shape, with the others held."""
        reduced, stretch = self.without(block), self.between(block)
        gains = reduced.gains[stretch]
        if not np.isfinite(gains).any():
            return self
        revised = reduced.adding(stretch.start + int(gains.argmax()))
        return revised if revised.score < self.score - 1e-6 else self

    def settled(self, before: "Model", block: int) -> "Model":
        """After a change came or went at a block: refit the noise, and revise its neighbours."""
        fits = (
            fit if fit is old else fit.with_best_noise()
            for fit, old in zip(self.fits, before.fits, strict=True)
        )
        model = Model(tuple(fits), self.min_size)
        stretch = self.between(block)
        for neighbour in stretch.start, stretch.stop:
            if neighbour in model.breaks:
                model = model.revising(neighbour)
        return model

    def evidence(self, block: int) -> float:
        """Roughly what the change at a block is worth."""
        return _weaker([fit.losses(block) for fit in self.fits])

    def evidence_over(self, simpler: "Model") -> float:
        return _weaker(
            [new.gains_over(old) for old, new in zip(simpler.fits, self.fits, strict=True)]
        )


def _weaker(pairs: list[tuple[float, float]]) -> float:
    abrupt, lasting = (sum(scores) + TERM_COST for scores in zip(*pairs, strict=True))
    return min(ABRUPT_WEIGHT * abrupt, LASTING_WEIGHT * lasting)


@dataclass(frozen=True)
class Rung:
    model: Model
    cost: float  # the evidence left unexplained, counted from the fullest model


def ladder(model: Model, worthwhile: float, spare: int) -> list[Rung]:
    """A model for each number of changes from none, up to `spare` that gain under `worthwhile`."""
    while spare and len(model.breaks) < MOST_CHANGES and model.has_room:
        block = int(model.gains.argmax())
        larger = model.adding(block).settled(model, block)
        spare -= ABRUPT_WEIGHT * (model.score - larger.score) < worthwhile
        model = larger
    rungs = [Rung(model, 0.0)]
    while model.breaks:
        weakest = min(model.breaks, key=model.evidence)
        smaller = model.without(weakest).settled(model, weakest)
        rungs.append(Rung(smaller, rungs[-1].cost + model.evidence_over(smaller)))
        model = smaller
    return rungs[::-1]


def best_rung(rungs: list[Rung], penalty: float) -> Rung:
    return min(rungs, key=lambda rung: rung.cost + penalty * len(rung.model.breaks))
