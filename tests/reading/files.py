"""Small files, made in memory."""

import io

import numpy as np
import pandas as pd

from cpd_engine import read


def file_of(content, name="meter.csv"):
    if not isinstance(content, str | bytes):
        content = "\n".join(content) + "\n"
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    file.name = name
    return file


def read_text(content, **overrides):
    return read(file_of(content), **overrides)


def load(count, seed=0):
    """Readings between 10 and 90 with two decimals."""
    return np.random.default_rng(seed).integers(1000, 9000, count) / 100


def table(header, times, *columns, pattern="%Y-%m-%d %H:%M"):
    stamps = pd.DatetimeIndex(times).strftime(pattern)
    return [header, *(",".join(map(str, row)) for row in zip(stamps, *columns, strict=True))]


def hours(count, start="2024-01-15", **more):
    return pd.date_range(start, periods=count, freq="h", **more)
