"""Comparisons of a map with a reference map."""

from dunelab.validation._score import Score, score_lines
from dunelab.validation._trends import pattern_errors, share_within, trend_differences

__all__ = ["Score", "pattern_errors", "score_lines", "share_within", "trend_differences"]
