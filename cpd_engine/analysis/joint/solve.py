"""The joint fit from start to finish.

A first pass finds the plain changes. Calendar, weather, short events and noise are then estimated
again net of those, and a second pass gives a model for each number of changes.
"""

from dataclasses import dataclass, replace
from math import log

import numpy as np

from cpd_engine.adjust.cycles import LEAST_CYCLES, harmonic
from cpd_engine.analysis.joint import background, oddities
from cpd_engine.analysis.joint.channels import (
    Channel,
    Channels,
    Evidence,
    Shape,
    build_channels,
    spread_channel,
    with_spells,
)
from cpd_engine.analysis.joint.fit import Fit
from cpd_engine.analysis.joint.ladder import Model, Rung, best_rung, ladder
from cpd_engine.analysis.joint.seasons import yearly_spells
from cpd_engine.core.arrays import Floats, Mask
from cpd_engine.core.quantity import YEAR

# Set so that about one unchanged series in forty, simulated or measured and shuffled, raises an alarm.
BASE_PENALTY = 6.0
PENALTY_PER_LOG = 2.0
CURVE_COST = (
    10.0  # for each column of a slow curve: a change's penalty, less the search for its date
)
SAWTOOTH_COST = 8.0
SAVED_SHARE = 0.8
SPARE_CHANGES = 6  # on the path beyond those that pay


@dataclass(frozen=True, eq=False)
class JointFit:
    channels: Channels
    rungs: list[Rung]  # the one at position k has k changes
    penalty: float
    events: Mask  # the blocks of short events
    smooth: Floats  # a trend or a single yearly wave, if one explains more than changes do
    spells: int  # how many come back every year
    batch: int

    @property
    def default(self) -> Model:
        return best_rung(self.rungs, self.penalty).model


def solve(evidence: Evidence, min_size: int, *, screen: bool, yearly: bool) -> JointFit:
    """`screen` sets odd blocks aside; `yearly` lets a lone yearly wave compete with changes."""
    channels = build_channels(evidence)
    batch = BATCH or max(1, min_size // 2)
    penalty = BASE_PENALTY + PENALTY_PER_LOG * log(np.isfinite(channels.mean.values).sum())
    window = WINDOW or min_size if screen else 0
    model, smooth = _first_pass(evidence, channels, min_size, batch, window, penalty, yearly)

    spells = yearly_spells(model, evidence) if YEAR in evidence.periods else smooth[:, :0]
    if spells.size:
        channels = replace(
            channels,
            searched=tuple(with_spells(channel, spells) for channel in channels.searched),
            mean=with_spells(channels.mean, spells),
        )
        model, smooth = _first_pass(evidence, channels, min_size, batch, window, penalty, yearly)

    start, events = _renewed(model, channels.mean, smooth, window)
    fits = start.fits
    wiggle = channels.wiggle
    if wiggle is None:
        moves = np.diff(oddities.departures(model.fits[0], min_size), prepend=np.nan)
        wiggle = moves * channels.mean.scale
    if spread := spread_channel(channels.mean, np.where(fits[0].setting.used, wiggle, np.nan)):
        fits += (background.first_fit(spread, batch).with_best_noise(afresh=True),)
    rungs = ladder(Model(fits, min_size), penalty, SPARE_CHANGES)
    return JointFit(channels, rungs, penalty, events, smooth, spells.shape[1], batch)


BATCH = 0
WARM = 2
WINDOW = 0


def _first_pass(
    evidence: Evidence,
    channels: Channels,
    min_size: int,
    batch: int,
    window: int,
    penalty: float,
    yearly: bool,
) -> tuple[Model, Floats]:
    """The changes that plainly pay, and the slow curve, if any, that goes with them."""
    smooth = np.empty((len(evidence.blocks), 0))
    fits = tuple(background.first_fit(channel, batch) for channel in channels.searched)
    start = _renewed(Model(fits, min_size), channels.mean, smooth, window)[0]
    plain = best_rung(ladder(start, penalty, 1), penalty).model
    if plain.breaks or start.fits[0].regression.noise.drift:  # a staircase may be one bend
        bent = start.with_bend()
        if start.score - bent.score > penalty / 2:
            bent = best_rung(ladder(bent, penalty, 1), penalty).model
            plain = min(plain, bent, key=lambda m: m.score + SAVED_SHARE * penalty * len(m.breaks))
    model, lead = plain, 0.0
    for curve in _slow_curves(evidence, yearly):
        rival, its_lead = _rival(start, plain, curve, penalty)
        if its_lead > lead:
            model, smooth, lead = rival, curve, its_lead
    return model, smooth


def _slow_curves(evidence: Evidence, yearly: bool) -> list[Floats]:
    """A steady trend and, where the year is too short to model, a single yearly wave."""
    timeline, n = evidence.timeline, len(evidence.blocks)
    curves = [np.arange(n)[:, None] / n]
    if yearly and 0.7 <= timeline.years < LEAST_CYCLES and n >= 12:
        curves.append(harmonic(timeline.clock[evidence.blocks.starts], YEAR, 1))
    return curves


def _rival(start: Model, plain: Model, curve: Floats, penalty: float) -> tuple[Model, float]:
    """The best model that has a slow curve, and by how much it beats the best without.

    A curve is there to replace steps. One that needs as many, as a slope undone by steps does,
    must fit far better.
    """
    cost = CURVE_COST * curve.shape[1]
    rival, beside = _with_curve(start, curve), _with_curve(plain, curve)
    if max(start.score - rival.score, plain.score - beside.score) < cost / 2:
        return plain, 0.0
    rival = best_rung(ladder(rival, penalty, 1), penalty).model
    saved = len(plain.breaks) - len(rival.breaks)
    if saved <= 0:
        shapes = rival.fits[0].setting.channel.shapes
        steps = sum(
            shapes[rival.summary(block)[0].feature] == Shape.LEVEL for block in rival.breaks
        )
        cost += SAWTOOTH_COST * steps
    return rival, plain.score - rival.score + SAVED_SHARE * penalty * saved - cost


def _with_curve(model: Model, curve: Floats) -> Model:
    def extended(fit: Fit) -> Fit:
        setting = replace(fit.setting, background=np.hstack([fit.setting.background, curve]))
        return Fit.of(setting, fit.terms, fit.regression.noise).with_best_noise(afresh=True)

    return Model(tuple(map(extended, model.fits)), model.min_size)


def _renewed(model: Model, mean: Channel, smooth: Floats, window: int) -> tuple[Model, Mask]:
    """A model with no change, against a background estimated net of the changes so far; and the
    blocks of short events, which last less than `window`."""
    odd = events = np.zeros(len(smooth), dtype=bool)
    if window:
        whole = background.first_fit(mean, model.fits[0].setting.batch, model.mean_terms, smooth)
        events = odd = oddities.short_events(whole, window)
    renewed = []
    for fit in model.fits:
        if window:  # a channel is given the one before it, so it shares that one's odd blocks
            odd = odd | oddities.odd_blocks(fit, window)
        setting = background.reweighted(fit, odd)
        refitted = Fit.of(setting, fit.terms, fit.regression.noise).with_best_noise(afresh=True)
        noise = refitted.regression.noise
        chosen = background.paying_columns(setting, fit.terms, noise, smooth)
        setting = background.with_columns(setting, chosen, smooth)
        renewed.append(
            Fit.of(
                setting, fit.terms if WARM and not (WARM == 2 and model._is_meter) else (), noise
            ).with_best_noise(afresh=True)
        )
    return Model(tuple(renewed), model.min_size), events
