"""One channel with a given set of changes, judged in two ways.

A real change is abrupt: it stands out from noise that may drift. It also lasts: it stands out among
week-long means. Slow wander passes only the second test, and a few odd weeks only the first.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import log
from typing import NamedTuple

import numpy as np

from cpd_engine.adjust.smoothing import filled, rolling_mean
from cpd_engine.analysis.joint import kernels
from cpd_engine.analysis.joint.channels import Channel, Shape
from cpd_engine.analysis.joint.regression import Noise, Regression
from cpd_engine.core.arrays import Floats, Mask

LAG = 1
ONSET = True
TERM_COST = 3.0  # each coefficient of a change
SHAPE_COST = 12.0  # more for any shape but a level, since the best of several is taken
SPREAD_COST = 8.0
VISIBLE = 0.1  # of the series' slow movement: less than this is not worth a mark on the chart
VISIBLE_SPREAD = 0.4  # in the logarithm of the noise


class Term(NamedTuple):
    """One coefficient of a change."""

    block: int
    feature: int
    onset: float = 1.0  # the share of it in its first block, since a change can come at midday


@dataclass(frozen=True, eq=False)
class Setting:
    """What stays fixed for a channel while changes are searched for."""

    channel: Channel
    background: Floats  # every column that is not a change
    variance: Floats  # relative; negative where a block is left out
    batch: int  # blocks in a "week"

    @cached_property
    def target(self) -> Floats:
        return filled(self.channel.values)

    @cached_property
    def used(self) -> Mask:
        return self.variance > 0

    @cached_property
    def floor(self) -> float:
        """The least variance that week-long means are taken to have.

        A smooth curve can be cut into ever more pieces, each of them significant. The floor stops
        that at what can be seen. Jumps are left out of it, so a huge step hides no modest one.
        """
        if self.channel.is_spread:
            return VISIBLE_SPREAD**2
        table = np.column_stack([self.background, self.target])
        moving = Regression.fit(table, self.variance, Noise(0, -1))
        residual = moving.residual + self.background[:, -1] * moving.coefficients[-1] * self.sloped
        moves = np.diff(residual[self.used])
        limit = 3 * np.quantile(np.abs(moves), 0.9)
        slow = np.cumsum(np.clip(moves, -limit, limit))
        return (VISIBLE * min(float(slow.std()), float(residual[self.used].std()))) ** 2 + 1e-7

    @property
    def sloped(self) -> bool:
        return bool((np.diff(self.background[:, -1]) > 0).all())

    def column(self, term: Term) -> Floats:
        column = self.channel.features[:, term.feature].copy()
        if self.channel.shapes[term.feature] == Shape.RAMP:
            column -= column[term.block]
        column[: term.block] = 0.0
        column[term.block] *= term.onset
        return column

    def cost(self, feature: int) -> float:
        if self.channel.is_spread:
            return SPREAD_COST
        return TERM_COST + SHAPE_COST * bool(feature)


@dataclass(frozen=True, eq=False)
class Fit:
    setting: Setting
    terms: tuple[Term, ...]
    regression: Regression

    @classmethod
    def of(cls, setting: Setting, terms: tuple[Term, ...], noise: Noise) -> "Fit":
        columns = [setting.background, *map(setting.column, terms), setting.target]
        return cls(
            setting, terms, Regression.fit(np.column_stack(columns), setting.variance, noise)
        )

    def with_terms(self, terms: tuple[Term, ...]) -> "Fit":
        return self if terms == self.terms else Fit.of(self.setting, terms, self.regression.noise)

    def with_best_noise(self, *, steady: bool = False, afresh: bool = False) -> "Fit":
        better = self.regression.with_best_noise(steady=steady, afresh=afresh)
        return self if better is self.regression else replace(self, regression=better)

    @property
    def innovations(self) -> Floats:
        """What the noise model could not foresee, with a variance of about 1."""
        errors = self.regression.orthonormal[:, -1] * np.sqrt(self.regression.spare)
        return np.where(self.setting.used, errors, np.nan)

    def columns_at(self, block: int) -> list[int]:
        first = self.setting.background.shape[1]
        return [first + i for i, term in enumerate(self.terms) if term.block == block]

    @cached_property
    def _costs(self) -> float:
        return sum(self.setting.cost(term.feature) for term in self.terms)

    @property
    def abrupt_score(self) -> float:
        """Penalised deviance under drifting noise; lower is better."""
        return self.regression.deviance + self._costs

    @cached_property
    def _plain(self) -> Regression:
        return Regression.fit(self.regression.table, self.setting.variance, Noise())

    @cached_property
    def _batch_means(self) -> Floats:
        setting = self.setting
        errors = self._plain.white[:, -1] - self._plain.white[:, :-1] @ self._plain.coefficients
        return rolling_mean(np.where(setting.used, errors, np.nan), setting.batch)[setting.used]

    @cached_property
    def _long_run_variance(self) -> float:
        setting, means = self.setting, self._batch_means
        lag = min(int(setting.batch * LAG), len(means) // 2)
        moves = means[lag:] - means[:-lag]
        floor = setting.floor * np.mean(1 / setting.variance[setting.used])
        bias = self._plain.count / self._plain.spare
        return setting.batch * float(bias * moves @ moves / len(moves) / 2 + floor)

    def gains_over(self, simpler: "Fit") -> tuple[float, float]:
        if simpler is self:
            return 0.0, 0.0
        explained = float(
            simpler._batch_means @ simpler._batch_means - self._batch_means @ self._batch_means
        )
        noise = (self._long_run_variance + simpler._long_run_variance) / 2
        cost = self._costs - simpler._costs
        return simpler.abrupt_score - self.abrupt_score, explained / noise - cost

    def losses(self, block: int) -> tuple[float, float]:
        """Roughly how much each score would rise without the change at a block."""
        columns = self.columns_at(block)
        if not columns:
            return 0.0, 0.0
        cost = sum(self.setting.cost(t.feature) for t in self.terms if t.block == block)
        plain = self._plain
        added = np.expm1(plain.loss(columns) / plain.spare) * plain.rss
        lasting = added / self._long_run_variance
        return self.regression.loss(columns) - cost, lasting - cost

    @cached_property
    def offers(self) -> tuple[Floats, Floats]:
        """The net gain of the best new change at each block, and which option that is.

        With F features, option f < F is feature f alone, and option F + f is f with a level.
        """
        regression, channel = self.regression, self.setting.channel
        (residual, shared, own), pulse = kernels.step_moments(
            regression.orthonormal, channel.features, regression.gains, regression.noise.memory
        )
        step_residual, step_own = residual[:, :1], own[:, :1]
        slope = shared / step_own
        beside = (residual - slope * step_residual) ** 2 / np.maximum(
            own - slope * shared, 1e-5 * own
        )
        both = step_residual**2 / step_own + beside
        anchor = channel.features * (np.array(channel.shapes) == Shape.RAMP)
        size = own - 2 * anchor * shared + anchor**2 * step_own
        alone = (residual - anchor * step_residual) ** 2 / np.maximum(size, 1e-9 * own)
        costs = np.array([self.setting.cost(f) for f in range(len(channel.shapes))])
        gains = regression.gain(np.hstack([alone, both])) - np.append(costs, costs + costs[0])
        gains[:, len(costs)] = -np.inf  # a level with a level
        if self.setting.channel.averaged and ONSET:
            later = np.append(step_residual[1:], 0.0), np.append(step_own[1:], 1.0)
            half_own = (step_own[:, 0] + later[1]) / 2 - pulse / 4
            half = (step_residual[:, 0] + later[0]) ** 2 / 4 / np.maximum(half_own, 1e-12)
            late = np.column_stack([half, later[0] ** 2 / later[1]])
            gains = np.hstack([gains, regression.gain(late) - costs[0] - 0.01])
        return gains.max(axis=1), gains.argmax(axis=1)

    def offer_at(self, block: int) -> tuple[Term, ...]:
        with_level, feature = divmod(int(self.offers[1][block]), len(self.setting.channel.shapes))
        if with_level > 1:
            late = int(self.offers[1][block]) - 2 * len(self.setting.channel.shapes)
            return (Term(block, 0, (0.5, 0.0)[late]),)
        return (Term(block, 0),) * with_level + (Term(block, feature),)
