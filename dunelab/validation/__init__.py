"""Comparisons of a map with a reference map."""

from dunelab.validation._comparison import Comparison, compare_lines
from dunelab.validation._points import point_accuracy
from dunelab.validation._score import Score, score_lines
from dunelab.validation._trends import pattern_errors, share_within, trend_differences

__all__ = [
    "Comparison",
    "Score",
    "compare_lines",
    "pattern_errors",
    "point_accuracy",
    "score_lines",
    "share_within",
    "trend_differences",
]
