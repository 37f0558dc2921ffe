"""Time `read`, with no options, against a hand-configured `pandas.read_csv` with date parsing.

Usage: python benchmarks/reading.py [ROWS]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cpd_engine import read

TARGET = 3.0
REPEATS = 3
# Name, stamp format, separator, decimal mark, time zone and number of meters.
CASES = (
    ("ISO stamps", "%Y-%m-%d %H:%M:%S", ",", ".", None, 1),
    ("Day first, decimal comma, clock changes", "%d.%m.%Y %H:%M", ";", ",", "Europe/Berlin", 1),
    ("Offsets", "%Y-%m-%dT%H:%M:%S%z", ",", ".", "America/Chicago", 1),
    ("Long table of 20 meters", "%Y-%m-%d %H:%M:%S", ",", ".", None, 20),
)


def cpu_seconds(work: Callable[[], Any]) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(REPEATS))


def main(rows: int) -> bool:
    met = True
    print(f"{rows:,} rows; CPU seconds, best of {REPEATS}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "meter.csv"
        for name, stamp, separator, decimal, zone, meters in CASES:
            times = pd.date_range("2015-01-01", periods=rows // meters, freq="5min", tz=zone)
            frame = pd.DataFrame({"Time": np.tile(times.strftime(stamp), meters)})
            if meters > 1:
                frame["Meter"] = np.repeat([f"M{n}" for n in range(meters)], len(times))
            frame["kWh"] = np.random.default_rng(0).gamma(4, 10, len(frame)).round(3)
            frame.to_csv(path, sep=separator, decimal=decimal, index=False)
            total = sum(series.usage.sum() for series in read(path).series)
            if not np.isclose(total, frame["kWh"].sum(), rtol=1e-12):
                raise SystemExit(f"{name}: misread")
            ours = cpu_seconds(partial(read, path))
            theirs = cpu_seconds(partial(by_hand, path, stamp, separator, decimal))
            print(f"{name:<42} read {ours:5.2f}  pandas {theirs:5.2f}  ratio {ours / theirs:4.2f}")
            met &= ours <= TARGET * theirs
    return met


def by_hand(path: Path, stamp: str, separator: str, decimal: str) -> pd.DataFrame:
    frame = pd.read_csv(path, sep=separator, decimal=decimal, dtype={"kWh": float})
    frame["Time"] = pd.to_datetime(frame["Time"], format=stamp, utc="%z" in stamp)
    return frame


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000))
