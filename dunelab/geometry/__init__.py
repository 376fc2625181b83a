"""Geodesy, lines and circular statistics. Private: use the names in `dunelab`."""
