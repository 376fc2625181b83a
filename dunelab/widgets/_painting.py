"""Paint lines and polygons into a small picture of the view.

A browser slows down with some thousands of vector lines; a picture costs the same for any number.
"""

import base64
import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
import shapely
from matplotlib.colors import to_rgb
from PIL import Image

# A pixel holds colour * 8 + level. The level rises toward a line's middle, and the palette turns
# it into soft edges or a dark halo. Palette pictures encode several times faster than RGBA.
_LEVELS = 8
MOST_COLOURS = 256 // _LEVELS


class Pen(NamedTuple):
    """A stroke's radius in screen pixels, each level's opacity and brightness, and a fill level."""

    radius: float
    opacity: tuple[float, ...]
    brightness: tuple[float, ...] = (1,) * _LEVELS
    fill: int = 0


_RAMP = (0, 0.15, 0.3, 0.5, 0.7, 0.9, 1, 1)
THIN = Pen(1.3, _RAMP)
BOLD = Pen(3.8, (0, 0.4, 0.9, 1, 1, 1, 1, 1), (0, 0, 0, 0.4, 0.9, 1, 1, 1))
OUTLINE = Pen(0.9, tuple(0.5 * level for level in _RAMP))
TINT = Pen(0.9, (0, 0.1, 0.3, 0.3, 0.35, 0.4, 0.45, 0.5), fill=2)
SOLID = Pen(2.0, _RAMP, fill=3)


class View(NamedTuple):
    """A rectangle of screen pixels, at `scale` screen pixels for each unit of the canvas."""

    left: int
    top: int
    width: int
    height: int
    scale: float


class Outlines(NamedTuple):
    """The vertices of many objects in flat arrays. An object has one path or several."""

    points: np.ndarray
    path_starts: np.ndarray
    object_starts: np.ndarray
    boxes: np.ndarray


def flatten(geometries: Any, to_canvas: Any) -> Outlines:
    """Lines or polygons as arrays, through `to_canvas`, which maps (n, 2) map points."""
    paths = np.asarray(geometries, dtype=object)
    count, owner = len(paths), np.arange(len(paths))
    if (shapely.get_type_id(paths) != shapely.GeometryType.LINESTRING).any():
        edges = np.where(shapely.get_dimensions(paths) == 2, shapely.boundary(paths), paths)
        paths, owner = shapely.get_parts(edges, return_index=True)
    points = to_canvas(shapely.get_coordinates(paths)).astype(np.float32)
    path_starts = np.append(0, np.cumsum(shapely.get_num_coordinates(paths))).astype(np.int64)
    object_starts = np.searchsorted(owner, np.arange(count + 1))
    first = path_starts[object_starts]
    solid = np.flatnonzero(np.diff(first))
    boxes = np.full((count, 4), np.nan, np.float32)
    boxes[solid, :2] = np.minimum.reduceat(points, first[solid])
    boxes[solid, 2:] = np.maximum.reduceat(points, first[solid])
    return Outlines(points, path_starts, object_starts, boxes)


def paint(picture: np.ndarray, view: View, outlines: Outlines, colours: Any, pen: Pen) -> int:
    """Paint each object in its colour number (none if negative), and count those in view."""
    offset = np.array([view.left, view.top], np.float64)
    numbers = np.asarray(colours, np.int16)
    return _paint(picture, *outlines, numbers, float(view.scale), offset, pen.radius, pen.fill)


def palette_url(picture: np.ndarray, colours: Sequence[str], pen: Pen) -> str:
    """A painted picture as a PNG data URL."""
    palette = np.empty((len(colours), _LEVELS, 4))
    rgb = np.array([to_rgb(colour) for colour in colours])
    palette[..., :3] = rgb[:, None] * np.array(pen.brightness)[:, None]
    palette[..., 3] = pen.opacity
    image = Image.fromarray(picture)
    image.putpalette((palette * 255).round().astype(np.uint8).tobytes(), "RGBA")
    return data_url(image, "png", compress_level=1)


def data_url(image: Image.Image, kind: str, **options: Any) -> str:
    """The picture inside a URL, so that it travels with the widget and needs no server."""
    stream = io.BytesIO()
    image.save(stream, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(stream.getvalue()).decode()}"


@numba.njit(cache=True, nogil=True)
def _paint(
    picture: np.ndarray,
    points: np.ndarray,
    path_starts: np.ndarray,
    object_starts: np.ndarray,
    boxes: np.ndarray,
    colours: np.ndarray,
    scale: float,
    offset: np.ndarray,
    radius: float,
    fill: int,
) -> int:
    height, width = picture.shape
    crossings = np.zeros((height if fill else 1, width + 1), np.bool_)
    count = 0
    for item in range(len(boxes)):
        if colours[item] < 0:
            continue
        left, top = boxes[item, 0] * scale - offset[0], boxes[item, 1] * scale - offset[1]
        right, bottom = boxes[item, 2] * scale - offset[0], boxes[item, 3] * scale - offset[1]
        if not (right > -4 and bottom > -4 and left < width + 4 and top < height + 4):
            continue
        count += 1
        base = colours[item] * _LEVELS
        for path in range(object_starts[item], object_starts[item + 1]):
            first, last = path_starts[path], path_starts[path + 1] - 1
            x0, y0 = points[first, 0] * scale - offset[0], points[first, 1] * scale - offset[1]
            for vertex in range(first + 1, last + 1):
                x1 = points[vertex, 0] * scale - offset[0]
                y1 = points[vertex, 1] * scale - offset[1]
                if vertex == last or abs(x1 - x0) + abs(y1 - y0) > 1.5:
                    _stroke(picture, x0, y0, x1, y1, radius, base)
                    if fill:
                        _cross(crossings, x0, y0, x1, y1)
                    x0, y0 = x1, y1
        for row in range(max(int(top), 0), min(int(bottom) + 1, height) if fill else 0):
            inside = False
            for column in range(
                min(max(int(left), 0), width), min(max(int(right), 0) + 2, width + 1)
            ):
                inside ^= crossings[row, column]
                crossings[row, column] = False
                if inside and column < width and picture[row, column] % _LEVELS < fill:
                    picture[row, column] = base + fill
    return count


@numba.njit(cache=True, nogil=True, inline="always")
def _stroke(
    picture: np.ndarray, x0: float, y0: float, x1: float, y1: float, radius: float, base: int
) -> None:
    height, width = picture.shape
    dx, dy = x1 - x0, y1 - y0
    inverse = 1 / max(dx * dx + dy * dy, 1e-9)
    first_row = max(int(min(y0, y1) - radius + 0.5), 0)
    for row in range(first_row, min(int(max(y0, y1) + radius + 0.5), height)):
        y = row + 0.5 - y0
        low, high = min(0.0, dx), max(0.0, dx)
        if abs(dy) > 2 * radius:  # Visit only the columns near the segment in this row.
            near, far = (y - radius) / dy * dx, (y + radius) / dy * dx
            low, high = max(low, min(near, far)), min(high, max(near, far))
        first = max(int(x0 + low - radius + 0.5), 0)
        for column in range(first, min(int(x0 + high + radius + 0.5), width)):
            x = column + 0.5 - x0
            along = min(max((x * dx + y * dy) * inverse, 0.0), 1.0)
            distance = np.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2)
            level = min(int((1 - distance / radius) * (_LEVELS + 1)), _LEVELS - 1)
            if level > 0 and level >= picture[row, column] % _LEVELS:
                picture[row, column] = base + level


@numba.njit(cache=True, nogil=True)
def _cross(crossings: np.ndarray, x0: float, y0: float, x1: float, y1: float) -> None:
    """Mark where an edge crosses the middle of each row, for the even-odd rule."""
    height, width = crossings.shape
    first, last = int(np.ceil(min(y0, y1) - 0.5)), int(np.ceil(max(y0, y1) - 0.5))
    for row in range(max(first, 0), min(last, height)):
        x = x0 + (row + 0.5 - y0) / (y1 - y0) * (x1 - x0)
        column = min(max(int(x + 0.5), 0), width - 1)
        crossings[row, column] = not crossings[row, column]
