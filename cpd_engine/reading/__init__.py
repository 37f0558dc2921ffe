"""Meter exports, as they come, turned into series."""

from cpd_engine.reading.options import ReadOptions
from cpd_engine.reading.reader import read
from cpd_engine.reading.results import LeftOut, MeterSeries, Readout

__all__ = ["LeftOut", "MeterSeries", "ReadOptions", "Readout", "read"]
