"""The whole analysis against statsmodels' MSTL alone, and how it grows with the data.

python -m benchmarks.analysis_speed
"""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tsa.seasonal import MSTL
from threadpoolctl import threadpool_limits

from benchmarks.timing import seconds, times_faster
from cpd_engine import Settings, analyze


def meter(years: int, step: str) -> pd.Series:
    """An office whose level steps once a year."""
    index = pd.date_range("2015", str(2015 + years), freq=step, inclusive="left")
    rng = np.random.default_rng(years)
    busy = (index.day_of_week < 5) & (index.hour >= 8) & (index.hour < 18)
    steps = np.cumsum(rng.choice([-12, 12], years + 1))[(index + pd.Timedelta("200D")).year - 2015]
    return pd.Series(200 + 60 * busy + steps + rng.normal(0, 5, len(index)), index)


def main() -> None:
    hourly, one, ten = meter(1, "h"), meter(1, "15min"), meter(10, "15min")
    ratio = times_faster(lambda: MSTL(hourly, periods=(24, 168)).fit(), lambda: analyze(hourly), 3)
    print(f"An hourly year: {ratio:.1f} times faster than MSTL alone")
    growth = times_faster(lambda: analyze(ten), lambda: analyze(one), 3)
    print(f"Ten quarter-hourly years take {growth:.1f} times as long as one")
    for name, settings in {
        "default": Settings(),
        "STL and ARMA": Settings(seasonality="stl", noise="arma"),
        "STL and ARMA on each reading": Settings(seasonality="stl", noise="arma", resolution=1),
    }.items():
        work = partial(analyze, ten, settings=settings)
        taken = seconds(work, rounds=1)
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"Ten quarter-hourly years, {name}: {taken:.1f} s, {peak:.0f} MB allocated at most")


if __name__ == "__main__":
    with threadpool_limits(1):  # idle BLAS threads spin, which would count as CPU time
        main()
