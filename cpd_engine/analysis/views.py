"""Closer looks at an analysis, worked out only when asked for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpd_engine.adjust.diagnostics import Correlation, correlation
from cpd_engine.adjust.smoothing import group_means
from cpd_engine.adjust.timeline import WEEK
from cpd_engine.analysis.phrases import duration
from cpd_engine.analysis.pipeline import Workings
from cpd_engine.analysis.results import Analysis, Change
from cpd_engine.analysis.staged_route import StagedRoute
from cpd_engine.core.quantity import DAY, HOUR

WHITE_P_VALUE = 0.01
HARMLESS_RATIO = 1.25  # long series fail any test of whiteness; this much changes no conclusion


@dataclass(frozen=True)
class Whiteness:
    before: Correlation  # net of the changes alone
    after: Correlation  # net of everything
    white: bool
    verdict: str


@dataclass(frozen=True, eq=False)
class Sides:
    profile: pd.DataFrame | None  # mean use before and after, by hours since Monday 00:00
    weather: pd.DataFrame | None  # temperature, use and side, for each day or longer reading


def parts(analysis: Analysis) -> pd.DataFrame:
    """Each reading split into calendar, weather and the adjusted rest."""
    workings: Workings = analysis._workings
    found, use = workings.measured.parts, analysis.usage
    kept = np.isfinite(workings.route.adjusted.values)
    adjusted = (use - found.calendar - found.weather).where(kept)
    return pd.DataFrame(
        {"use": use, "calendar": found.calendar, "weather": found.weather, "adjusted": adjusted}
    )


def whiteness(analysis: Analysis) -> Whiteness:
    workings: Workings = analysis._workings
    route, measured = workings.route, workings.measured
    blocks = route.blocks
    if isinstance(route, StagedRoute):
        residual, fitted = route.signal.residual, sum(route.signal.arma_order or ())
    else:
        fit = (measured.levels or route.adjusted.levels).fit
        residual, fitted = fit.with_best_noise(afresh=True).innovations, 2
    cycles = [round(p / blocks.length) for p in route.adjusted.prepared.periods]
    lags = max([28, *(2 * cycle + 2 for cycle in cycles if cycle <= 100)])
    before = correlation(blocks.mean(route.adjusted.values) - measured.level, lags)
    after = correlation(residual, lags, fitted)
    slight = after.variance_ratio < HARMLESS_RATIO and np.abs(after.acf).max() < 0.1
    white = bool(after.p_value > WHITE_P_VALUE or slight)
    if white:
        verdict = "The residual is white: no pattern that matters is left in it."
    else:
        lag = int(np.abs(after.acf).argmax())
        advice = {
            "drift": "The joint fit allows for slow wander, so the changes can still be trusted.",
            "newey-west": "The Newey-West correction raises the penalty to allow for that.",
            "arma": "Try a higher order, a seasonal term or another seasonal adjustment.",
            "none": "Changes may be spurious: choose prewhitening or the Newey-West correction.",
        }[analysis.settings.noise]
        apart = duration((lag + 1) * blocks.length, route.adjusted.prepared.timeline.dated)
        verdict = (
            f"The residual is not white: values {apart} apart are still correlated "
            f"({after.acf[lag]:.2f}). {advice}"
        )
    return Whiteness(before, after, white, verdict)


def before_and_after(analysis: Analysis, change: Change) -> Sides:
    """The weekly profile, and use against temperature, in the segments on each side."""
    workings: Workings = analysis._workings
    prepared, values = workings.route.adjusted.prepared, workings.route.adjusted.values
    timeline, blocks = prepared.timeline, prepared.blocks
    edges = 0, *workings.measured.positions, len(timeline)
    at = [other.time for other in analysis.changes].index(change.time) + 1
    sides = {"before": slice(edges[at - 1], edges[at]), "after": slice(edges[at], edges[at + 1])}

    profile = weather = None
    if timeline.dated and timeline.step <= DAY and timeline.span >= 2 * DAY:
        width = max(timeline.step, HOUR)
        slot = (timeline.clock % WEEK // width).astype(np.int64)
        count = int(np.ceil(WEEK / width))
        means = {name: group_means(values[side], slot[side], count) for name, side in sides.items()}
        profile = pd.DataFrame(means, np.arange(count) * width / HOUR)
    if prepared.temperature is not None:
        points = pd.DataFrame(
            {"temperature": blocks.mean(prepared.temperature), "use": blocks.mean(values)}
        )
        middles = (blocks.starts + blocks.edges[1:] - 1) / 2
        weather = pd.concat(
            points[(side.start <= middles) & (middles < side.stop)].assign(side=name)
            for name, side in sides.items()
        ).dropna()
    return Sides(profile, weather)
