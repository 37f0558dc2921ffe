"""The figures in docs/searches.md.

Usage: python -m benchmarks.searches [peers] [growth] [costs] [knots] [others]

"peers" needs the project's `benchmark` extra. With no arguments, every part runs.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.timing import seconds, times_faster
from cpd_engine import bocpd, cusum, find_knots, penalty_path, segment, switchpoint
from cpd_engine.bayes import multiple_switchpoints
from cpd_engine.core.arrays import Floats
from cpd_engine.search import COSTS, estimated_seconds, knot_placing, noise_scale, rule_penalty


def steps(n: int, changes: int) -> Floats:
    """Unit noise around evenly spaced steps of one to two standard deviations."""
    rng = np.random.default_rng(n)
    levels = np.cumsum(rng.choice([-1, 1], changes + 1) * rng.uniform(1, 2, changes + 1))
    return levels[np.arange(n) * (changes + 1) // n] + rng.normal(size=n)


def wave(n: int) -> Floats:
    """A smooth curve with no noise: the worst case for pruning."""
    return np.sin(np.linspace(0, 6, n))


def peers() -> None:
    import fastcpd
    from skchange.detectors import CROPS, FPOP

    million, year, hours = steps(1_000_000, 100), steps(35_040, 10), steps(8_760, 5)

    def their_fpop() -> tuple[int, ...]:
        return tuple(FPOP(penalty=28).fit(million[:, None]).predict(million[:, None]))

    def their_pelt() -> object:  # its cost is half of ours, and so is its penalty
        options = {"cost_adjustment": "BIC", "cp_only": True, "variance_estimation": np.eye(1)}
        return fastcpd.detect_mean(year, beta=10.5, **options)

    def their_path() -> object:
        search = CROPS(min_penalty=9.0, max_penalty=2000.0)
        return search.fit(hours[:, None]).predict_all(hours[:, None])

    if their_fpop() != segment(million, penalty=28).breaks:
        raise SystemExit("The two exact searches disagree.")
    ratios = {
        "Exact search, 1e6 readings, against skchange FPOP": times_faster(
            their_fpop, lambda: segment(million, penalty=28)
        ),
        "PELT, 35,040 readings, against fastcpd": times_faster(
            their_pelt, lambda: segment(year, penalty=21, search="pelt")
        ),
        "Penalty path, 8,760 readings, against skchange CROPS": times_faster(
            their_path, lambda: penalty_path(hours, min_penalty=9, max_penalty=2000), rounds=2
        ),
    }
    for name, ratio in ratios.items():
        print(f"{name}: {ratio:.1f} times faster")


def growth() -> None:
    cases: dict[str, tuple[Callable[[int], Floats], int]] = {
        "100 changes": (partial(steps, changes=100), 1),
        "100 changes, segments of at least 500": (partial(steps, changes=100), 500),
        "No change": (partial(steps, changes=0), 1),
        "Noiseless ramp": (lambda n: np.linspace(0, 1, n), 1),
        "Noiseless wave": (wave, 1),
    }
    for name, (series, min_size) in cases.items():
        small, large = (
            seconds(partial(segment, series(n), penalty=28, min_size=min_size))
            for n in (100_000, 1_000_000)
        )
        print(f"{name}: {large:.3f} s for 1e6 readings, {large / small:.0f} times that for 1e5")


def costs() -> None:
    def timed(values: Floats, cost: str, search: str, scale: float | None = None) -> float:
        n = len(values)
        options: dict[str, Any] = {"cost": cost}
        if cost == "regression":
            options["covariates"] = np.random.default_rng(0).normal(size=n)
        penalty = rule_penalty("bic", n, cost) * (scale or noise_scale(values, **options))
        return seconds(lambda: segment(values, penalty=penalty, search=search, **options), 1)

    n, short = 35_040, 2000
    for cost in COSTS:
        each = timed(20 + steps(short, 3), cost, "optimal") / (short**2 / 2)
        print(
            f"{cost}: {each * 1e9:.0f} ns a segment; {n:,} readings take "
            f"{timed(20 + steps(n, 10), cost, 'auto'):.3f} s with noise and "
            f"{timed(2 + wave(n), cost, 'auto', 1.0):.2f} s without, "
            f"estimated at {estimated_seconds(n, cost):.2f} s"
        )


def knots() -> None:
    rng = np.random.default_rng(0)
    trend = rng.normal(size=3650).cumsum()
    print(f"5 knots, 3,650 readings: {seconds(lambda: find_knots(trend, max_knots=5)):.2f} s")
    excess = []
    for _ in range(100):
        values = rng.normal(size=100).cumsum() + rng.normal(size=100)
        exact = find_knots(values).fits[4].rss
        with patch.object(knot_placing, "_MOST_PLACEMENTS", 10_000):
            excess.append(find_knots(values).fits[4].rss / exact - 1)
    print(
        f"Grid and refinement, 4 knots: the best fit in {np.sum(np.array(excess) < 1e-9)} of 100 "
        f"random walks; at worst {max(excess):.2%} more RSS"
    )


def others() -> None:
    million, year = steps(1_000_000, 100), 50 + steps(8_760, 2)
    works: dict[str, Callable[[], object]] = {
        "CUSUM, 1e6 readings": partial(cusum, million, mean=0, sd=1, threshold=1000),
        "BOCPD, 1e6 readings": partial(bocpd, million, hazard=1e-4),
        "One switchpoint, 8,760 readings": partial(switchpoint, year, model="gamma"),
        "Up to five, 8,760 readings": partial(multiple_switchpoints, year, model="gamma"),
    }
    for name, work in works.items():
        print(f"{name}: {seconds(work, 1):.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, growth, costs, knots, others)}
    if unknown := set(sys.argv[1:]) - set(parts):
        raise SystemExit(f"There is no part called {unknown.pop()!r}.\n{__doc__}")
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
