"""Real and synthetic examples. data/README.md lists the real files and their credits."""

from dunelab.datasets._real import fetch, fetch_all

__all__ = ["fetch", "fetch_all"]
