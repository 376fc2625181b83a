"""Real and synthetic examples. data/README.md lists the real files and their credits."""

from dunelab.datasets._real import fetch, fetch_all
from dunelab.datasets._real_benchmarks import TracedImage, load_traced

__all__ = ["TracedImage", "fetch", "fetch_all", "load_traced"]
