"""Exact searches among segments in space: the nearest one, and the first that a ray meets.

Segments are filed by the square cell that holds their middle, on the plane of their two widest
axes. Flattening never lengthens a distance, so a search on that plane misses nothing.
"""

import numba
import numpy as np

from dunelab.geometry._space import Segments

# Where each row of cells starts; each segment's column, start, vector and line; the cell's size.
_Filed = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]


def nearest_line(
    segments: Segments, points: np.ndarray, reach: float, *, ignore: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The distance to, and number of, each point's nearest line: inf and -1 beyond `reach`.

    `ignore` names one line for each point that does not count.
    """
    if not len(segments):
        return np.full(len(points), np.inf), np.full(len(points), -1)
    ignore = np.full(len(points), -1) if ignore is None else ignore
    filed, axes, origin = _file(segments, points)
    return _nearest(*filed, _arrange(points[:, :3] - origin, axes), ignore, float(reach))


def first_crossing(
    segments: Segments,
    points: np.ndarray,
    headings: np.ndarray,
    sides: np.ndarray,
    reach: float,
    *,
    ignore: np.ndarray,
    max_angle: float,
) -> np.ndarray:
    """How far each ray goes before it crosses a segment; inf beyond `reach`.

    A ray leaves a point along a unit heading, and `sides` are level unit vectors square to it.
    Segments more than `max_angle` degrees from square to the ray are passed through.
    """
    if not len(segments):
        return np.full(len(points), np.inf)
    filed, axes, origin = _file(segments, points)
    rays = _arrange(points[:, :3] - origin, axes), _arrange(headings, axes), _arrange(sides, axes)
    return _crossing(*filed, *rays, ignore, float(reach), np.tan(np.radians(max_angle)))


def _arrange(vectors: np.ndarray, axes: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(vectors[:, axes])


def _file(segments: Segments, points: np.ndarray) -> tuple[_Filed, np.ndarray, np.ndarray]:
    """Sort segments, cut to at most a cell long, by the row and then the column of their cell."""
    corners = [part[:, :3] for part in (segments.start, segments.end, points) if len(part)]
    origin = np.min([part.min(0) for part in corners], axis=0)
    extent = np.max([part.max(0) for part in corners], axis=0) - origin
    axes = np.argsort(-extent)
    cell = max(2 * segments.length.mean(), extent.max() / 2000)
    pieces = segments.cut(cell)
    cells = (_arrange(pieces.middle[:, :3] - origin, axes[:2]) // cell).astype(np.int64)
    order = np.lexsort((cells[:, 1], cells[:, 0]))
    row_starts = np.searchsorted(cells[order, 0], np.arange(cells[:, 0].max() + 2))
    start = _arrange(pieces.start[order, :3] - origin, axes)
    vector = _arrange(pieces.vector[order], axes)
    return (row_starts, cells[order, 1], start, vector, pieces.line[order], cell), axes, origin


@numba.njit(cache=True, nogil=True)
def _first_from(columns: np.ndarray, low: int, high: int, column: int) -> int:
    while low < high:
        middle = (low + high) // 2
        if columns[middle] < column:
            low = middle + 1
        else:
            high = middle
    return low


@numba.njit(cache=True, nogil=True)
def _nearest(
    row_starts: np.ndarray,
    columns: np.ndarray,
    start: np.ndarray,
    vector: np.ndarray,
    line: np.ndarray,
    cell: float,
    points: np.ndarray,
    ignore: np.ndarray,
    reach: float,
) -> tuple[np.ndarray, np.ndarray]:
    distances, lines = np.empty(len(points)), np.empty(len(points), np.int64)
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        best, found, radius = np.inf, -1, cell / 4
        while True:  # widen the window until it must hold the nearest segment
            radius = min(2 * radius, reach)
            half = radius + cell / 2
            last_row = min(int((x + half) / cell), len(row_starts) - 2)
            first_column, last_column = int((y - half) / cell), int((y + half) / cell)
            for row in range(max(int((x - half) / cell), 0), last_row + 1):
                stop = row_starts[row + 1]
                for k in range(_first_from(columns, row_starts[row], stop, first_column), stop):
                    if columns[k] > last_column:
                        break
                    a, b, c = x - start[k, 0], y - start[k, 1], z - start[k, 2]
                    u, v, w = vector[k, 0], vector[k, 1], vector[k, 2]
                    share = (a * u + b * v + c * w) / (u * u + v * v + w * w + 1e-300)
                    share = min(max(share, 0.0), 1.0)
                    square = (a - share * u) ** 2 + (b - share * v) ** 2 + (c - share * w) ** 2
                    if square < best and line[k] != ignore[point]:
                        best, found = square, line[k]
            if best <= radius * radius or radius >= reach:
                break
        hit = best <= reach * reach
        distances[point], lines[point] = (np.sqrt(best), found) if hit else (np.inf, -1)
    return distances, lines


@numba.njit(cache=True, nogil=True)
def _dot(first: np.ndarray, i: int, second: np.ndarray, j: int) -> float:
    return first[i, 0] * second[j, 0] + first[i, 1] * second[j, 1] + first[i, 2] * second[j, 2]


@numba.njit(cache=True, nogil=True)
def _crossing(
    row_starts: np.ndarray,
    columns: np.ndarray,
    start: np.ndarray,
    vector: np.ndarray,
    line: np.ndarray,
    cell: float,
    points: np.ndarray,
    headings: np.ndarray,
    sides: np.ndarray,
    ignore: np.ndarray,
    reach: float,
    max_slope: float,
) -> np.ndarray:
    distances = np.empty(len(points))
    for ray in range(len(points)):
        best, gone = np.inf, 0.0
        own_side, own_ahead = _dot(points, ray, sides, ray), _dot(points, ray, headings, ray)
        while gone < min(best, reach):  # a cell's length at a time
            x = (points[ray, 0] + (gone + cell / 2) * headings[ray, 0]) / cell
            y = (points[ray, 1] + (gone + cell / 2) * headings[ray, 1]) / cell
            for row in range(max(int(x - 1), 0), min(int(x + 1), len(row_starts) - 2) + 1):
                stop = row_starts[row + 1]
                for k in range(_first_from(columns, row_starts[row], stop, int(y - 1)), stop):
                    if columns[k] > y + 1:
                        break
                    across, ahead = _dot(vector, k, sides, ray), _dot(vector, k, headings, ray)
                    if line[k] == ignore[ray] or abs(ahead) >= max_slope * abs(across):
                        continue
                    share = (own_side - _dot(start, k, sides, ray)) / across
                    distance = _dot(start, k, headings, ray) - own_ahead + share * ahead
                    # The margins keep a ray from slipping through a vertex or meeting a duplicate.
                    if -1e-6 <= share <= 1 + 1e-6 and 1e-4 * cell < distance < best:
                        best = distance
            gone += cell
        distances[ray] = best if best <= reach else np.inf
    return distances
