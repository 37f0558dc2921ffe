"""Segment a series at one penalty, over a range of penalties, or into a wanted number of parts."""

import math
from itertools import accumulate

from numpy.typing import ArrayLike

from cpd_engine.core.checks import finite, whole
from cpd_engine.core.errors import InputError
from cpd_engine.search.binary import greedy_splits
from cpd_engine.search.hull import lower_hull
from cpd_engine.search.problem import Problem
from cpd_engine.search.results import PenaltyPath, Segmentation

_MOST_CELLS = 100_000_000  # readings × segments of back-pointers: 400 MB


def segment(
    values: ArrayLike,
    *,
    penalty: float,
    cost: str = "mean",
    search: str = "auto",
    min_size: int = 1,
    covariates: ArrayLike | None = None,
) -> Segmentation:
    """Find the breaks that minimise the summed segment costs plus `penalty` for each break.

    Args:
        values: One series of finite numbers. It is not modified.
        penalty: The price of a break, in the cost's own units.
        cost: "mean", "linear" or "regression" (squared error around a level, a line, or a fit to
            `covariates` with an intercept); "variance" or "meanvar" (Gaussian -2 log likelihood);
            "poisson" or "gamma" (deviance); "absolute" or "huber" (for heavy tails).
        search: "auto" (the fastest exact search), "pelt", "optimal" (both exact too), or "binseg"
            (greedy).
        min_size: The fewest values in a segment. It is raised to the least the cost can fit.
        covariates: One row for each value; only for "regression".

    Raises:
        InputError: If an argument cannot be used, or the cost cannot take these values.
    """
    problem = Problem.checked(values, cost, search, min_size, covariates)
    return at_penalty(problem, _penalty("penalty", penalty))


def penalty_path(
    values: ArrayLike,
    *,
    min_penalty: float,
    max_penalty: float,
    cost: str = "mean",
    search: str = "auto",
    min_size: int = 1,
    covariates: ArrayLike | None = None,
    max_breaks: int | None = None,
) -> PenaltyPath:
    """Find every segmentation that `segment` gives between two penalties.

    An exact search runs about twice for each segmentation found (CROPS). With "binseg" the path
    is its nested sequence. `max_penalty` may be `math.inf`.

    With `max_breaks`, the path stops before the first segmentation that has more breaks, and its
    `min_penalty` says how far down it reaches. The segmentation at `max_penalty` is always kept.
    The other arguments are those of `segment`.
    """
    problem = Problem.checked(values, cost, search, min_size, covariates)
    lowest, highest = finite("min_penalty", min_penalty, 0), _penalty("max_penalty", max_penalty)
    if lowest > highest:
        raise InputError(f"min_penalty ({lowest:g}) is above max_penalty ({highest:g}). Swap them.")
    most = math.inf if max_breaks is None else whole("max_breaks", max_breaks, 0)
    explore = _nested_steps if search == "binseg" else _optimal_steps
    steps = explore(problem, lowest, highest, most)
    steps = steps[:1] + [step for step in steps[1:] if len(step[0].breaks) <= most]
    edges = [highest, *(min(max(low, lowest), highest) for _, low in steps)]
    return PenaltyPath(
        tuple(found for found, _ in steps), tuple(zip(edges[1:], edges[:-1], strict=True))
    )


def with_breaks(
    values: ArrayLike,
    count: int,
    *,
    cost: str = "mean",
    search: str = "auto",
    min_size: int = 1,
    covariates: ArrayLike | None = None,
) -> Segmentation:
    """Find the best segmentation with exactly `count` breaks, even if no penalty selects it.

    With "binseg" these are its first `count` splits. The other arguments are those of `segment`.

    Raises:
        InputError: If that many breaks do not fit.
    """
    problem = Problem.checked(values, cost, search, min_size, covariates)
    count, n = whole("The number of changes", count, 0), len(problem.values)
    if count > (room := n // problem.min_size - 1):
        raise InputError(
            f"{count} changes do not fit: {n} values in segments of at least {problem.min_size} "
            f"have room for {room}. Ask for fewer, or lower the minimum segment length."
        )
    if search == "binseg":
        splits = greedy_splits(problem, most=count)
        if len(splits) < count:
            raise InputError(
                f"Binary segmentation runs out of room after {len(splits)} of {count} changes. "
                "Ask for fewer, or use an exact search."
            )
        return problem.segmentation(sorted(split for split, _ in splits))

    fewer = problem.solve(math.inf)
    more = problem.solve(0.0) if count else fewer
    while len(fewer.breaks) < count < len(more.breaks):
        if (between := _between(problem, fewer, more)) is None:
            break
        fewer, more = (between, more) if len(between.breaks) < count else (fewer, between)
    if len(more.breaks) == count:
        return more
    if n * count > _MOST_CELLS:
        raise InputError(
            f"No penalty gives exactly {count} changes, and forcing that many on {n} values would "
            f"take too much memory. Ask for {len(more.breaks)}, or average to a coarser step."
        )
    return problem.solve_for(count)


def at_penalty(problem: Problem, penalty: float) -> Segmentation:
    """Run the problem's own search, exact or greedy."""
    if problem.search != "binseg":
        return problem.solve(penalty)
    found = problem.segmentation(sorted(split for split, _ in greedy_splits(problem, penalty)))
    problem.check_precision(found, penalty)
    return found


def _penalty(name: str, value: float) -> float:
    return value if isinstance(value, float) and value == math.inf else finite(name, value, 0)


def _between(problem: Problem, fewer: Segmentation, more: Segmentation) -> Segmentation | None:
    """An optimal segmentation between two others. If there is one, it wins where those two tie."""
    extra = len(more.breaks) - len(fewer.breaks)
    if extra < 2:
        return None
    found = problem.solve(max(fewer.cost - more.cost, 0.0) / extra)
    return found if len(fewer.breaks) < len(found.breaks) < len(more.breaks) else None


def _optimal_steps(
    problem: Problem, lowest: float, highest: float, most: float
) -> list[tuple[Segmentation, float]]:
    """Each optimal segmentation with the lowest penalty that selects it."""
    settled, waiting = [problem.solve(highest)], [problem.solve(lowest)]
    while waiting and (len(settled) == 1 or len(settled[-1].breaks) <= most):
        between = _between(problem, settled[-1], waiting[-1])
        if between is None:
            settled.append(waiting.pop())
        else:
            waiting.append(between)
    hull = lower_hull((len(found.breaks), found.cost) for found in settled)
    return [(settled[point.position], point.min_penalty) for point in hull]


def _nested_steps(
    problem: Problem, lowest: float, highest: float, most: float
) -> list[tuple[Segmentation, float]]:
    """Each stage of binary segmentation with the lowest penalty at which it stops by then."""
    first = len(greedy_splits(problem, highest))
    splits = greedy_splits(problem, lowest, max(most, first) + 1)
    stops = [*accumulate((gain for _, gain in splits), min), lowest]
    stages = range(first, int(min(len(splits), max(most, first))) + 1)
    return [(problem.segmentation(sorted(s for s, _ in splits[:k])), stops[k]) for k in stages]
