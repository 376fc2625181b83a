"""Comparisons of a map with a reference map."""
