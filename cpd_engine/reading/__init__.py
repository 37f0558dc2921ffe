"""Meter exports, as they come, turned into series."""

from cpd_engine.reading.options import ReadOptions
from cpd_engine.reading.reader import read
from cpd_engine.reading.results import MeterSeries, Readout

__all__ = ["MeterSeries", "ReadOptions", "Readout", "read"]
