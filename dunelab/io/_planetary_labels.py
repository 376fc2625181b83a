"""ISIS and PDS labels: finding one for a data file, and the sun's azimuth in it."""

import re
from pathlib import Path

_LABEL_BYTES = 2**20
_DATA_SUFFIXES = {".img", ".raw", ".dat", ".bin", ".qub", ".bsq"}
_LABELLED_SUFFIXES = _DATA_SUFFIXES | {".cub", ".lbl", ".xml"}


def _detached_labels(path: Path) -> list[Path]:
    names = (path.with_suffix(suffix) for suffix in (".lbl", ".LBL", ".xml", ".XML"))
    return [name for name in names if name != path and name.is_file()]


def files_to_try(path: Path) -> list[Path]:
    """The file itself and, for bare data, the labels that describe it."""
    return [path, *(_detached_labels(path) if path.suffix.lower() in _DATA_SUFFIXES else [])]


def _label_text(path: Path) -> str:
    with path.open("rb") as stream:
        head = stream.read(_LABEL_BYTES)
        # A cube keeps its mission's original label after the pixels.
        stream.seek(max(stream.tell(), path.stat().st_size - _LABEL_BYTES))
        return (head + stream.read()).decode("latin-1")


def _number(text: str, key: str) -> float | None:
    spelled = "_?".join(key.split("_"))
    value = r"\s*\"?([-+]?\d+\.?\d*(?:e[-+]?\d+)?)"
    found = re.search(rf"(?<![a-z_]){spelled}(?:\s*=|\b[^<>=\n]*=\"deg\">|>){value}", text, re.I)
    return float(found[1]) if found and abs(float(found[1])) <= 360 else None


def label_sun_azimuth(path: Path, *, georeferenced: bool) -> float | None:
    """The sun's azimuth from north, or from the top of an image that is not georeferenced."""
    own = [path] if path.suffix.lower() in _LABELLED_SUFFIXES else []
    for label in [*own, *_detached_labels(path)]:
        text = _label_text(label)
        # Both of these run clockwise from the image's right-hand side, not from north.
        sun, north = _number(text, "sub_solar_azimuth"), _number(text, "north_azimuth")
        ground = _number(text, "sub_solar_ground_azimuth")
        if sun is not None and not georeferenced:
            return (sun + 90) % 360
        if ground is not None and georeferenced:
            return ground % 360
        if sun is not None and north is not None:
            return (sun - north) % 360
    return None
