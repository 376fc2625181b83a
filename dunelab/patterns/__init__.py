"""Trends and pattern measures of mapped lines."""

from dunelab.geometry._circular import trend_modes
from dunelab.patterns._density import crest_density
from dunelab.patterns._grid import sample_grid
from dunelab.patterns._measures import measure_pattern, slipfaces, split_by_trend

__all__ = [
    "crest_density",
    "measure_pattern",
    "sample_grid",
    "slipfaces",
    "split_by_trend",
    "trend_modes",
]
