"""Detectors, and the tiling and tracing that they share. Private: use `dunelab.map_lines`."""
