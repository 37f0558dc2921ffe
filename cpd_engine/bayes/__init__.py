"""Exact posteriors of when a rate switched, with no sampler."""

from cpd_engine.bayes.results import Dispersion, MultipleSwitchpoints, Rate, Switchpoint
from cpd_engine.bayes.several import multiple_switchpoints
from cpd_engine.bayes.single import switchpoint

__all__ = [
    "Dispersion",
    "MultipleSwitchpoints",
    "Rate",
    "Switchpoint",
    "multiple_switchpoints",
    "switchpoint",
]
