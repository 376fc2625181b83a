"""Compare dunes with winds, and infer winds from dunes."""

from dunelab.wind._climate import WindClimate, summarise_winds
from dunelab.wind._compare import WindComparison, compare_winds
from dunelab.wind._crests import crest_orientation
from dunelab.wind._inverse import fit_wind_pairs, main_trend
from dunelab.wind._migration import migration_directions
from dunelab.wind._read import read_winds
from dunelab.wind._saltation import Saltation, saltation_preset

__all__ = [
    "Saltation",
    "WindClimate",
    "WindComparison",
    "compare_winds",
    "crest_orientation",
    "fit_wind_pairs",
    "main_trend",
    "migration_directions",
    "read_winds",
    "saltation_preset",
    "summarise_winds",
]
