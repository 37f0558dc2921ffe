"""From a source to a Readout."""

import gzip
import io
import re
from pathlib import Path
from typing import Any

import pandas as pd

from cpd_engine.core.errors import InputError
from cpd_engine.reading.options import ReadOptions
from cpd_engine.reading.results import MeterSeries, Readout


def read(source: Any, options: ReadOptions | None = None, /, **overrides: Any) -> Readout:
    """Read a plain table whose first column is the time."""
    name = Path(str(getattr(source, "name", source))).name
    try:
        data = source.read() if hasattr(source, "read") else Path(source).read_bytes()
        frame = pd.read_csv(io.BytesIO(gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data))
        frame.index = pd.to_datetime(frame.pop(frame.columns[0]).astype(str), format="mixed")
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read as a table ({error}).") from error
    frame = frame[~frame.index.duplicated()].sort_index().select_dtypes("number").astype(float)
    found = []
    for column, values in frame.items():
        unit = match[1] if (match := re.search(r"\((.+)\)", column)) else None
        values.attrs["unit"] = unit = {"C": "°C"}.get(unit, unit)
        step = values.index.to_series().diff().median()
        role: Any = "temperature" if "temp" in column.lower() else "meter"
        found.append(MeterSeries(column, unit, False, values, values, unit, step, role))
    if not found:
        raise InputError(f"{name} has no column of numbers.")
    return Readout(
        name, tuple(found), temperature=next((s for s in found if s.is_temperature), None)
    )
