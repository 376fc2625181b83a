"""Trends and pattern measures of mapped lines."""
