"""Distances and directions on the ground, in any CRS of any body.

With no CRS, map units are ground units and north is +y.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from dunelab._errors import InputError

Floats = NDArray[np.float64]
_EARTH_RADIUS = 6378137.0


def body_radius(crs: CRS) -> float:
    """The equatorial radius in metres."""
    return _axes(crs)[0]


def same_body(first: CRS, second: CRS) -> bool:
    """Whether two CRSs are on one planet. Mars's spheres differ by up to 0.6%."""
    return abs(body_radius(first) / body_radius(second) - 1) < 0.01


def _axes(crs: CRS) -> tuple[float, float]:
    return _axes_of(crs.srs)


# Caches are keyed on the CRS's text, because hashing a CRS exports it anew each time.
@lru_cache(maxsize=64)
def _axes_of(text: str) -> tuple[float, float]:
    ellipsoid = CRS(text).ellipsoid
    if ellipsoid is None:
        raise InputError(f"The CRS {CRS(text).name!r} names no planet. Give another with crs=.")
    return ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre


@lru_cache(maxsize=64)
def _to_degrees(text: str) -> Transformer:
    # A bare CRS on the same ellipsoid is east-positive, whatever the source's own axes are.
    major, minor = _axes_of(text)
    try:
        return Transformer.from_crs(text, f"+proj=longlat +a={major} +b={minor}", always_xy=True)
    except ProjError as error:
        raise InputError(
            f"PROJ cannot use the CRS {CRS(text).name!r} ({error}). Give a valid one with crs=."
        ) from error


@lru_cache(maxsize=64)
def _between(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


@lru_cache(maxsize=64)
def _same(first: str, second: str) -> bool:
    return first == second or CRS(first).equals(second, ignore_axis_order=True)


@lru_cache(maxsize=64)
def _longitude_sign(text: str) -> float | None:
    """For a planet's CRS in degrees, 1 if it is east-positive and -1 if not. Otherwise None.

    PROJ leaves the west-positive and the planetocentric ones latitude-first in spite of always_xy.
    """
    crs = CRS(text)
    if not is_in_degrees(crs) or _is_earth(crs):
        return None
    return -1.0 if "west" in [axis.direction for axis in crs.axis_info] else 1.0


def is_in_degrees(crs: CRS) -> bool:
    """Whether x and y are longitude and latitude, planetocentric ones included."""
    return crs.is_geographic or all(axis.unit_name == "degree" for axis in crs.axis_info[:2])


def _is_earth(crs: CRS) -> bool:
    return abs(body_radius(crs) / _EARTH_RADIUS - 1) < 0.01


def _latitude_stretch(crs: CRS) -> float:
    """tan(latitude from `to_lonlat`) over tan(planetocentric latitude).

    Only the IAU's codes say which latitude they mean. Other files use the planetocentric one.
    """
    major, minor = _axes(crs)
    is_graphic = "Ographic" in crs.name or ("Ocentric" in crs.name and crs.is_projected)
    return (major / minor) ** 2 if is_graphic else 1.0


def _apply(
    transformer: Transformer, x: ArrayLike, y: ArrayLike, **how: Any
) -> tuple[Floats, Floats]:
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    if x.size == 1:  # pyproj takes a one-element array for a scalar
        first, second = transformer.transform(x.item(), y.item(), **how)
        return np.full(x.shape, first), np.full(x.shape, second)
    return transformer.transform(x.copy(), y.copy(), inplace=True, **how)


def to_lonlat(x: ArrayLike, y: ArrayLike, crs: CRS) -> tuple[Floats, Floats]:
    """East longitude and latitude, in degrees, on the CRS's own body."""
    if sign := _longitude_sign(crs.srs):
        return sign * np.asarray(x, float), np.asarray(y, float)
    return _apply(_to_degrees(crs.srs), x, y)


def from_lonlat(lon: ArrayLike, lat: ArrayLike, crs: CRS) -> tuple[Floats, Floats]:
    """Map coordinates of east longitudes and latitudes."""
    if sign := _longitude_sign(crs.srs):
        return sign * np.asarray(lon, float), np.asarray(lat, float)
    return _apply(_to_degrees(crs.srs), lon, lat, direction="INVERSE")


@lru_cache(maxsize=64)
def _x_period(text: str) -> float | None:
    """The change of x in one turn of longitude, where x depends on longitude alone."""
    crs = CRS(text)
    lon, _ = to_lonlat(0.0, 0.0, crs)
    x, _ = from_lonlat(lon + np.array([1, 2, 1, 2]), [0, 0, 50, 50], crs)
    if np.isfinite(x).all() and np.allclose(x[:2], x[2:], rtol=1e-9, atol=1e-6):
        return float(abs(x[1] - x[0]) * 360)
    return None


def transform_points(
    x: ArrayLike, y: ArrayLike, source: CRS | None, target: CRS | None, near_x: float | None = None
) -> tuple[Floats, Floats]:
    """Move points between two CRSs of one body, taking the turn of longitude nearest `near_x`."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if source is None or target is None:
        return x, y
    if not _same(source.srs, target.srs):
        if not same_body(source, target):
            raise InputError(
                f"The CRSs {source.name!r} and {target.name!r} are on different planets (radii "
                f"{body_radius(source) / 1000:.0f} and {body_radius(target) / 1000:.0f} km)."
            )
        if _is_earth(source):
            x, y = _apply(_between(source.srs, target.srs), x, y)
        else:
            # Other bodies have no datum shifts, and PROJ refuses pairs whose names differ.
            lon, lat = to_lonlat(x, y, source)
            if (ratio := _latitude_stretch(target) / _latitude_stretch(source)) != 1:
                lat = np.degrees(np.arctan(ratio * np.tan(np.radians(lat))))
            x, y = from_lonlat(lon, lat, target)
    period = None if near_x is None else _x_period(target.srs)
    if period and near_x is not None:
        with np.errstate(invalid="ignore"):
            x = x - np.round((x - near_x) / period) * period
    return x, y


def _geod(crs: CRS) -> Geod:
    major, minor = _axes(crs)
    return Geod(a=major, b=minor)


def _geodesic_vectors(start: Floats, end: Floats, crs: CRS) -> Floats:
    if len(start) == 1:  # pyproj takes a one-element array for a scalar
        return _geodesic_vectors(np.repeat(start, 2, 0), np.repeat(end, 2, 0), crs)[:1]
    forward, back, distance = _geod(crs).inv(*start.T, *end.T)
    # The direction at the middle lies between those at the two ends.
    middle = np.radians(forward + ((back - forward) % 360 - 180) / 2)
    return np.column_stack([distance * np.sin(middle), distance * np.cos(middle)])


def ground_vectors(start: ArrayLike, end: ArrayLike, crs: CRS | None) -> Floats:
    """Metres east and north from each start point to its end point, both (n, 2)."""
    start, end = np.asarray(start, float).reshape(-1, 2), np.asarray(end, float).reshape(-1, 2)
    if crs is None:
        return end - start
    first, second = (np.column_stack(to_lonlat(xy[:, 0], xy[:, 1], crs)) for xy in (start, end))
    return _geodesic_vectors(first, second, crs)


def ground_steps(x: ArrayLike, y: ArrayLike, crs: CRS | None) -> Floats:
    """(n, 2, 2): metres [east, north] for one map unit in [x, y], at each point."""
    x, y = np.ravel(x).astype(float), np.ravel(y).astype(float)
    if crs is None:
        return np.tile(np.eye(2), (len(x), 1, 1))
    half = 1e-5 if is_in_degrees(crs) else 0.5
    nudges = half * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[..., None]
    lon, lat = to_lonlat((x + nudges[0]).ravel(), (y + nudges[1]).ravel(), crs)
    with np.errstate(invalid="ignore"):  # PROJ gives infinity for points off the map
        places = _body_fixed(lon, lat, crs).reshape(5, len(x), 3)
        lon, lat = np.radians(lon[: len(x)]), np.radians(lat[: len(x)])
        east = [-np.sin(lon), np.cos(lon), 0 * lon]
        north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    moves = (places[1::2] - places[2::2]) / (2 * half)
    return np.einsum("gkn,mnk->ngm", np.array([east, north]), moves)


def _body_fixed(lon: Floats, lat: Floats, crs: CRS) -> Floats:
    major, minor = _axes(crs)
    lon, lat = np.radians(lon), np.radians(lat)
    cos_lat, sin_lat = np.cos(lat), np.sin(lat)
    normal = major**2 / np.sqrt((major * cos_lat) ** 2 + (minor * sin_lat) ** 2)
    across = normal * cos_lat
    height = normal * (minor / major) ** 2 * sin_lat
    return np.column_stack([across * np.cos(lon), across * np.sin(lon), height])


def segment_lengths(points: Floats, crs: CRS | None) -> Floats:
    """Ground distance from each point to the next."""
    if crs is None:
        return np.hypot(*np.diff(points, axis=0).T)
    # Chords bent to the body's radius: ten times as fast as geodesics, and within 1e-6 to 100 km.
    steps = np.diff(_body_fixed(*to_lonlat(points[:, 0], points[:, 1], crs), crs), axis=0)
    diameter = 2 * body_radius(crs)
    chords = np.sqrt(np.einsum("ij,ij->i", steps, steps))
    return diameter * np.arcsin(np.minimum(chords / diameter, 1))


def measure_paths(points: Floats, starts: NDArray[np.int64], crs: CRS | None) -> dict[str, Floats]:
    """Length, azimuth and sinuosity of paths `points[starts[i]:starts[i + 1]]`."""
    if len(starts) < 2:
        return {name: np.empty(0) for name in ("length", "azimuth", "sinuosity")}
    first, last = starts[:-1], starts[1:] - 1
    steps = np.append(segment_lengths(points, crs), 0.0)
    steps[last] = 0
    length = np.add.reduceat(steps, first)
    closed = (points[first] == points[last]).all(axis=1)
    far = np.where(closed, (first + last) // 2, last)
    east, north = ground_vectors(points[first], points[far], crs).T
    chord = np.where(closed, np.nan, np.hypot(east, north))
    return {
        "length": length,
        "azimuth": np.degrees(np.arctan2(east, north)) % 180 % 180,
        "sinuosity": np.maximum(length / chord, 1),
    }


def measure_lines(geometries: Any, crs: CRS | None) -> pd.DataFrame:
    """Geodesic length, azimuth of the chord (0 to 180) and length over chord of LineStrings.

    >>> measure_lines([shapely.LineString([(0, 0), (3, 0), (3, 4)])], None).round(1)
       length  azimuth  sinuosity
    0     7.0     36.9        1.4
    """
    lines = np.asarray(geometries, dtype=object)
    starts = np.concatenate([[0], np.cumsum(shapely.get_num_coordinates(lines))]).astype(np.int64)
    index = geometries.index if isinstance(geometries, pd.Series) else None
    return pd.DataFrame(measure_paths(shapely.get_coordinates(lines), starts, crs), index=index)


def lonlat_crs(crs: CRS) -> CRS:
    """East longitude and latitude on the same body."""
    major, minor = _axes(crs)
    return CRS("EPSG:4326" if _is_earth(crs) else f"+proj=longlat +a={major} +b={minor}")


def local_crs(crs: CRS | None, x: float, y: float) -> CRS | None:
    """An equal-area CRS in metres, centred on a map point, with true north up there."""
    if crs is None:
        return None
    lon, lat = to_lonlat(x, y, crs)
    major, minor = _axes(crs)
    return CRS(f"+proj=laea +lon_0={float(lon)} +lat_0={float(lat)} +a={major} +b={minor}")


def ground_area(polygons: Any, crs: CRS | None) -> Floats:
    """The area of each polygon on the ground, in square metres."""
    shapes = np.atleast_1d(np.asarray(polygons, dtype=object))
    if crs is None:
        return shapely.area(shapes)
    geod = _geod(crs)
    # Edges are straight on the map, not geodesics, so long ones are divided first.
    dense = shapely.segmentize(shapes, np.maximum(shapely.length(shapes) / 200, 1e-9))
    degrees = shapely.transform(
        dense, lambda xy: np.column_stack(to_lonlat(xy[:, 0], xy[:, 1], crs))
    )
    oriented = shapely.orient_polygons(degrees)
    return np.array([abs(geod.geometry_area_perimeter(shape)[0]) for shape in oriented])
