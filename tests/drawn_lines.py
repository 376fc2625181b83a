"""Patterns with known answers, drawn on a plane or on a planet."""

import geopandas as gpd
import numpy as np
import shapely

from dunelab.io._opening import open_scene
from dunelab.io._vectors import with_measures

MARS = "+R=3396190"
# A CRS, and the longitude and latitude at which a pattern is put down.
PLACES = {
    "equirectangular at 60": (f"+proj=eqc {MARS}", 30, 60),
    "polar stereographic": (f"+proj=stere +lat_0=90 {MARS}", 130, 80),
    "degrees over the date line": (f"+proj=longlat {MARS}", 180, -55),
    "UTM": ("EPSG:32633", 17, 25),
    "US feet": ("EPSG:2258", -106, 33),
}


def frame(paths, **columns):
    lines = gpd.GeoDataFrame(columns, geometry=[shapely.LineString(path) for path in paths])
    return with_measures(lines, "m")


def stripes(trend=0, spacing=50, size=1000):
    """Straight crests that fill the square from (0, 0) to (size, -size)."""
    along = np.array([np.sin(np.radians(trend)), np.cos(np.radians(trend))])
    offsets = (np.arange(-size // spacing, size // spacing) + 0.5)[:, None] * spacing
    middles = [size / 2, -size / 2] + offsets * [along[1], -along[0]]
    long = shapely.linestrings(np.stack([middles - size * along, middles + size * along], 1))
    cut = shapely.intersection(long, shapely.box(0, -size, size, 0))
    return frame(line.coords for line in cut[shapely.length(cut) > 0])


def square(size=1000):
    return open_scene(np.ones((size // 2, size // 2)), pixel_size=2)


def on_planet(shapes, place):
    """Plane coordinates as ground metres about a place, in that place's CRS."""
    crs, longitude, latitude = PLACES[place]
    body = MARS if MARS in crs else "+ellps=WGS84"
    local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +x_0=500 +y_0=-500 {body}"
    placed = shapes.set_crs(local).to_crs(crs)
    if placed.crs.is_geographic:
        turn = placed.geometry.transform(lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
        return turn if isinstance(placed, gpd.GeoSeries) else placed.set_geometry(turn)
    return placed
