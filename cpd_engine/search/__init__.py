"""From arrays to breaks: costs, exact and greedy searches, penalties and trend knots."""

from cpd_engine.search.costs import COSTS, noise_scale
from cpd_engine.search.effort import estimated_seconds
from cpd_engine.search.hull import HullPoint, elbow, lower_hull
from cpd_engine.search.knots import KnotFit, KnotSearch, find_knots
from cpd_engine.search.penalties import cross_validated_penalty, rule_penalty
from cpd_engine.search.problem import SEARCHES
from cpd_engine.search.results import PenaltyPath, Segmentation
from cpd_engine.search.segmenting import penalty_path, segment, with_breaks

__all__ = [
    "COSTS",
    "SEARCHES",
    "HullPoint",
    "KnotFit",
    "KnotSearch",
    "PenaltyPath",
    "Segmentation",
    "cross_validated_penalty",
    "elbow",
    "estimated_seconds",
    "find_knots",
    "lower_hull",
    "noise_scale",
    "penalty_path",
    "rule_penalty",
    "segment",
    "with_breaks",
]
