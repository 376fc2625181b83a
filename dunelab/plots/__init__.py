"""Figures, one module for each topic. Each function returns a matplotlib figure."""
