"""The joint fit from start to finish.

A first pass finds the plain changes. Calendar, weather, short events and noise are then estimated
again net of those, and a second pass gives a model for each number of changes.
"""

from dataclasses import dataclass, replace
from math import log

import numpy as np

from cpd_engine.adjust.cycles import LEAST_CYCLES, harmonic
from cpd_engine.adjust.smoothing import runs
from cpd_engine.analysis.joint import background
from cpd_engine.analysis.joint.channels import Channels, Evidence, build_channels, spread_channel
from cpd_engine.analysis.joint.fit import Fit
from cpd_engine.analysis.joint.ladder import Model, Rung, best_rung, ladder
from cpd_engine.core.arrays import Floats, Mask
from cpd_engine.core.quantity import YEAR

# Set so that about one in thirty unchanged series, simulated or measured and shuffled, raises an alarm.
BASE_PENALTY = 6.0
PENALTY_PER_LOG = 2.0
SMOOTH_COST = 6.0  # for each column of a slow curve, in each channel
SPARE_CHANGES = 6  # on the path beyond those that pay
EVENT_SDS = 4.5  # lesser odd blocks are kept out of the search, but not worth listing


@dataclass(frozen=True, eq=False)
class JointFit:
    channels: Channels
    rungs: list[Rung]  # the one at position k has k changes
    penalty: float
    events: Mask  # the blocks of short events
    smooth: Floats  # a trend or a single yearly wave, if one explains more than changes do
    batch: int

    @property
    def default(self) -> Model:
        return best_rung(self.rungs, self.penalty).model


def solve(evidence: Evidence, min_size: int, *, screen: bool, yearly: bool) -> JointFit:
    """`screen` sets odd blocks aside; `yearly` lets a lone yearly wave compete with changes."""
    channels = build_channels(evidence)
    batch = max(1, min_size // 2)
    penalty = BASE_PENALTY + PENALTY_PER_LOG * log(np.isfinite(channels.mean.values).sum())
    window = min_size if screen else 0
    rivals = _smooth_rivals(evidence, yearly)
    first, _ = _renewed(
        [background.first_fit(c, batch) for c in channels.searched], rivals[0], window
    )

    def trial(smooth: Floats) -> tuple[float, Model, Floats]:
        start = Model(tuple(_with_smooth(fit, smooth) for fit in first), min_size)
        model = best_rung(ladder(start, penalty, 1), penalty).model
        cost = penalty * len(model.breaks) + SMOOTH_COST * smooth.shape[1] * len(first)
        return model.score + cost, model, smooth

    _, model, smooth = min(map(trial, rivals), key=lambda result: result[0])
    fits, oddness = _renewed(list(model.fits), smooth, window)
    wiggle = channels.wiggle
    if wiggle is None:
        moves = np.diff(background.departures(model.fits[0], min_size), prepend=np.nan)
        wiggle = moves * channels.mean.scale
    if spread := spread_channel(channels.mean, np.where(fits[0].setting.used, wiggle, np.nan)):
        fits.append(background.first_fit(spread, batch).with_best_noise(afresh=True))
    rungs = ladder(Model(tuple(fits), min_size), penalty, SPARE_CHANGES)
    return JointFit(channels, rungs, penalty, _events(oddness), smooth, batch)


def _smooth_rivals(evidence: Evidence, yearly: bool) -> list[Floats]:
    """Nothing, and the slow curves that could be mistaken for a run of changes."""
    timeline, n = evidence.timeline, len(evidence.blocks)
    rivals = [np.empty((n, 0)), np.arange(n)[:, None] / n]
    if yearly and 0.7 <= timeline.years < LEAST_CYCLES and n >= 12:
        rivals.append(harmonic(timeline.clock[evidence.blocks.starts], YEAR, 1))
    return rivals


def _with_smooth(fit: Fit, smooth: Floats) -> Fit:
    if not smooth.size:
        return fit
    setting = replace(fit.setting, background=np.hstack([fit.setting.background, smooth]))
    return Fit.of(setting, (), fit.regression.noise).with_best_noise()


def _renewed(fits: list[Fit], smooth: Floats, window: int) -> tuple[list[Fit], Floats]:
    """Fits with no change, against a background estimated net of the changes so far; and how odd
    each block is. Events up to `window` blocks long are left out."""
    oddness = np.zeros(len(smooth))
    renewed = []
    for fit in fits:
        if window:  # a channel is given the one before it, so it shares that one's odd blocks
            oddness = np.maximum(oddness, np.abs(background.oddness(fit, window)))
        setting = background.reweighted(fit, oddness > background.ODD_SDS)
        refitted = Fit.of(setting, fit.terms, fit.regression.noise).with_best_noise(afresh=True)
        noise = refitted.regression.noise
        chosen = background.paying_columns(setting, fit.terms, noise, smooth)
        setting = background.with_columns(setting, chosen, smooth)
        renewed.append(Fit.of(setting, (), noise).with_best_noise(afresh=True))
    return renewed, oddness


def _events(oddness: Floats) -> Mask:
    """Runs of odd blocks that are long or very odd. A weekend inside a holiday does not split it."""
    odd = oddness > background.ODD_SDS
    starts, ends = runs(odd)
    for end, start, before, after in zip(ends, starts[1:], starts, ends[1:], strict=False):
        odd[end:start] = start - end <= min(2, (end - before + after - start) // 2)
    for start, end in zip(*runs(odd), strict=True):
        odd[start:end] = end - start >= 4 or oddness[start:end].max() > EVENT_SDS
    return odd if odd.mean() < 0.5 else np.zeros_like(odd)
