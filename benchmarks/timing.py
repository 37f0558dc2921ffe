"""Timing for the benchmarks. CPU time, so that other work on the machine matters less."""

import time
from collections.abc import Callable
from statistics import median


def seconds(work: Callable[[], object], rounds: int = 3) -> float:
    """The median CPU time of `work`, after one run to compile and warm up."""
    work()
    return median(_once(work) for _ in range(rounds))


def times_faster(peer: Callable[[], object], ours: Callable[[], object], rounds: int = 5) -> float:
    """The median of the peer's time over ours. They take turns, so both meet the same load."""
    peer()
    ours()
    return median(_once(peer) / _once(ours) for _ in range(rounds))


def _once(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
