"""Binary segmentation: always make the one split that lowers the cost most."""

import heapq
import math

import numpy as np

from cpd_engine.search.problem import Problem


def greedy_splits(
    problem: Problem, penalty: float = -math.inf, most: float = math.inf
) -> list[tuple[int, float]]:
    """Up to `most` splits in the order made, each with its gain, while gains exceed `penalty`."""
    waiting: list[tuple[float, int, int, int]] = []

    def consider(start: int, end: int) -> None:
        splits = np.arange(start + problem.min_size, end - problem.min_size + 1)
        if len(splits):
            parts = problem.costs(start, splits) + problem.costs(splits, end)
            best = int(parts.argmin())
            gain = float(problem.costs([start], [end])[0] - parts[best])
            heapq.heappush(waiting, (-gain, int(splits[best]), start, end))

    made: list[tuple[int, float]] = []
    consider(0, len(problem.values))
    while waiting and len(made) < most and -waiting[0][0] > penalty:
        loss, split, start, end = heapq.heappop(waiting)
        made.append((split, -loss))
        consider(start, split)
        consider(split, end)
    return made
