"""Lines as straight segments in body-centred space, a block at a time.

Over a few kilometres a straight distance in space is the ground distance, whatever the map
projection, across the date line and at the poles. With no CRS, space is the map's own plane.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from dunelab._errors import InputError
from dunelab.geometry._areas import in_crs_of
from dunelab.geometry._circular import wrap_angle
from dunelab.geometry._geodesy import _axes, _body_fixed, _x_period, to_lonlat

BLOCK_SIZE = 200_000  # segments or pieces held at once
_LONGEST_SEGMENT = 200.0  # metres: a chord this long lies within 2 mm of the ground on Mars


def to_space(xy: np.ndarray, crs: CRS | None) -> np.ndarray:
    """Body-centred positions (n, 3) in metres of map points (n, 2)."""
    if crs is None or len(xy) == 0:
        return np.column_stack([xy, np.zeros(len(xy))])
    longitude, latitude = to_lonlat(xy[:, 0], xy[:, 1], crs)
    if not (np.abs(latitude) <= 90.001).all():
        raise InputError(
            f"Some coordinates lie off the planet in the CRS {crs.name!r}: check that it is theirs."
        )
    return _body_fixed(longitude, latitude, crs)


def upward(points: np.ndarray, crs: CRS | None) -> np.ndarray:
    """Unit vectors normal to the ground at points in space."""
    if crs is None:
        return np.broadcast_to([0.0, 0.0, 1.0], points.shape)
    major, minor = _axes(crs)
    return unit(points / [1, 1, (minor / major) ** 2])


def trends(vectors: np.ndarray, points: np.ndarray, crs: CRS | None) -> np.ndarray:
    """True azimuths, 0 to 180, of vectors in space that stand at `points`."""
    if crs is None:
        return wrap_angle(np.degrees(np.arctan2(vectors[:, 0], vectors[:, 1])))
    longitude = np.arctan2(points[:, 1], points[:, 0])
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(points))])
    north = np.cross(upward(points, crs), east)
    return wrap_angle(np.degrees(np.arctan2(np.vecdot(vectors, east), np.vecdot(vectors, north))))


def norm(vectors: np.ndarray) -> np.ndarray:
    """Lengths of vectors along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def unit(vectors: np.ndarray) -> np.ndarray:
    """Vectors scaled to length 1; zero vectors stay zero."""
    return vectors / np.maximum(norm(vectors), 1e-300)[..., None]


@dataclass(frozen=True)
class Segments:
    """Straight segments in the order of their lines.

    `start` and `end` have five columns: three in space, then the map's x and y.
    `line` is the number of each segment's line, and never falls.
    """

    start: np.ndarray
    end: np.ndarray
    line: np.ndarray

    def __len__(self) -> int:
        return len(self.line)

    @cached_property
    def vector(self) -> np.ndarray:
        return self.end[:, :3] - self.start[:, :3]

    @cached_property
    def length(self) -> np.ndarray:
        return norm(self.vector)

    @cached_property
    def middle(self) -> np.ndarray:
        return (self.start + self.end) / 2

    def select(self, index: Any) -> "Segments":
        """The segments picked by a mask, a slice or rising positions."""
        return Segments(self.start[index], self.end[index], self.line[index])

    def cut(self, spacing: float) -> "Segments":
        """Cut each segment into equal pieces no longer than `spacing`."""
        counts = np.maximum(np.ceil(self.length / spacing), 1).astype(np.int64)
        parent = np.repeat(np.arange(len(self)), counts)
        rank = np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
        step = ((self.end - self.start) / counts[:, None])[parent]
        start = self.start[parent] + step * rank[:, None]
        return Segments(start, start + step, self.line[parent])

    def along(self, line: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """The points at `distance` along each `line`, stopping at its ends."""
        travelled = np.concatenate([[0], np.cumsum(self.length)])
        first = np.searchsorted(self.line, line)
        last = np.searchsorted(self.line, line, side="right") - 1
        target = travelled[first] + distance
        index = np.clip(np.searchsorted(travelled, target) - 1, first, last)
        share = np.clip((target - travelled[index]) / self.length[index], 0, 1)
        return self.start[index] + (self.end[index] - self.start[index]) * share[..., None]


class LineSet:
    """Lines that hand out their segments in compact blocks, so that memory stays bounded.

    Multi-part lines are taken apart, and missing, empty and zero-length ones dropped. For each
    line that is left, `row` is its position in the input, `length` its ground length and
    `ends` (n, 2, 5) its first and last points.
    """

    def __init__(self, geometries: Any, crs: CRS | None) -> None:
        self.crs = crs
        self._geometries, self.row = _single_lines(np.asarray(geometries, dtype=object))
        count = len(self.row)
        self.length, self.ends = np.empty(count), np.empty((count, 2, 5))
        self._low, self._high = np.empty((3, count)), np.empty((3, count))
        self._size = shapely.get_num_coordinates(self._geometries)
        batch = np.cumsum(self._size) // BLOCK_SIZE
        for lines in np.split(np.arange(count), np.flatnonzero(np.diff(batch)) + 1):
            if len(lines):
                self._survey(lines)

    def __len__(self) -> int:
        return len(self.row)

    def _survey(self, lines: np.ndarray) -> None:
        segments = self.segments(lines)
        first = np.searchsorted(segments.line, lines)
        start, end = segments.start[:, :3], segments.end[:, :3]
        self.length[lines] = np.add.reduceat(segments.length, first)
        self.ends[lines, 0] = segments.start[first]
        self.ends[lines, 1] = segments.end[np.append(first[1:], len(segments)) - 1]
        self._low[:, lines] = np.minimum.reduceat(np.minimum(start, end), first).T
        self._high[:, lines] = np.maximum.reduceat(np.maximum(start, end), first).T

    def segments(self, lines: np.ndarray) -> Segments:
        """The segments of the lines with these rising numbers."""
        xy, owner = shapely.get_coordinates(self._geometries[lines], return_index=True)
        points = np.column_stack([to_space(xy, self.crs), xy])
        first = np.flatnonzero((owner[1:] == owner[:-1]) & (xy[1:] != xy[:-1]).any(1))
        segments = Segments(points[first], points[first + 1], lines[owner[first]])
        if self.crs is None:
            return segments
        if turn := _x_period(self.crs.srs):  # a step from 179.9 to -179.9 goes the short way
            across = segments.end[:, 3] - segments.start[:, 3]
            segments.end[:, 3] -= turn * np.round(across / turn) * (segments.length > 1e-6)
        if segments.length.max(initial=0) <= _LONGEST_SEGMENT:
            return segments
        segments = segments.cut(_LONGEST_SEGMENT)
        for side in (segments.start, segments.end):
            side[:, :3] = to_space(side[:, 3:], self.crs)
        return segments

    def piece_count(self, spacing: float) -> float:
        """The most pieces that cutting all the lines at `spacing` can give."""
        return float(self._size.sum() + self.length.sum() / spacing)

    def blocks(self, spacing: float = np.inf, *, weight: float = 1.0) -> Iterator[np.ndarray]:
        """Numbers of neighbouring lines, few enough to be cut at `spacing` in one go.

        `weight` is how many times over the caller will hold each piece.
        """
        cost = (self._size + self.length / spacing) * weight
        waiting = [np.arange(len(self))] if len(self) else []
        while waiting:
            lines = waiting.pop()
            if len(lines) == 1 or cost[lines].sum() <= BLOCK_SIZE:
                yield np.sort(lines)
                continue
            centres = self._low[:, lines] + self._high[:, lines]
            order = np.argsort(centres[np.ptp(centres, axis=1).argmax()], kind="stable")
            waiting += np.array_split(lines[order], 2)

    def around(self, points: np.ndarray, reach: float) -> Segments:
        """The segments of every line that may come within `reach` of these points."""
        near = np.ones(len(self), dtype=bool)
        for axis in range(3):
            near &= self._low[axis] <= points[:, axis].max(initial=-np.inf) + reach
            near &= self._high[axis] >= points[:, axis].min(initial=np.inf) - reach
        return self.segments(np.flatnonzero(near))


def line_set(lines: Any, *, like: Any = None) -> LineSet:
    """The lines of a GeoDataFrame or GeoSeries, in the CRS of `like` if that is given."""
    if not isinstance(lines, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError(
            f"The lines are a {type(lines).__name__}: give a GeoDataFrame, as from read_lines."
        )
    geometries = lines.geometry if like is None else in_crs_of(lines.geometry, like)
    return LineSet(geometries.to_numpy(), geometries.crs)


def _single_lines(geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows = np.flatnonzero(~(shapely.is_missing(geometries) | shapely.is_empty(geometries)))
    geometries = geometries[rows]
    other = shapely.get_dimensions(geometries) != 1
    if other.any():
        raise InputError(
            f"Row {rows[other][0]} holds a {geometries[other][0].geom_type}: give lines only."
        )
    if (shapely.get_type_id(geometries) > shapely.GeometryType.LINEARRING).any():
        geometries, parent = shapely.get_parts(geometries, return_index=True)
        rows = rows[parent]
    real = shapely.length(geometries) > 0
    return geometries[real], rows[real]
