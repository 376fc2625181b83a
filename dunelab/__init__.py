"""Map sand dunes on Mars and Earth.

Public names are those in `__all__`, here and in the subpackages whose docs list them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dunelab._errors import InputError, InputWarning
from dunelab._version import __version__

if TYPE_CHECKING:
    from dunelab.detect._learned import train_detector
    from dunelab.detect._learned_model import load_detector
    from dunelab.detect._mapping import map_lines
    from dunelab.detect._streaming import map_to_file
    from dunelab.geometry._circular import trend_modes
    from dunelab.io._opening import open_scene
    from dunelab.io._scene import Scene
    from dunelab.io._vectors import read_features, read_lines
    from dunelab.study._study import open_study
    from dunelab.validation import score_lines
    from dunelab.wind import crest_orientation, read_winds

__all__ = [
    "InputError",
    "InputWarning",
    "Scene",
    "__version__",
    "crest_orientation",
    "load_detector",
    "map_lines",
    "map_to_file",
    "open_scene",
    "open_study",
    "read_features",
    "read_lines",
    "read_winds",
    "score_lines",
    "train_detector",
    "trend_modes",
]

# Loaded on first use, so that commands and cluster workers start quickly.
_HOMES = {
    "Scene": "io._scene",
    "crest_orientation": "wind",
    "load_detector": "detect._learned_model",
    "map_lines": "detect._mapping",
    "map_to_file": "detect._streaming",
    "open_scene": "io._opening",
    "open_study": "study._study",
    "read_features": "io._vectors",
    "read_lines": "io._vectors",
    "read_winds": "wind",
    "score_lines": "validation",
    "train_detector": "detect._learned",
    "trend_modes": "geometry._circular",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dunelab' has no attribute {name!r}")
    return getattr(import_module(f"dunelab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
