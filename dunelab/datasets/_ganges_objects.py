"""The objects of Vaz et al. (2015) in Ganges areas 1 and 2, with the authors' labels.

Their tables give each object's end points only, and their pictures give the paths without
identities. The cheapest route along a picture's lines from end to end joins the two.
"""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from PIL import Image
from scipy import ndimage
from skimage.graph import route_through_array

from dunelab._errors import InputError

CRS = "+proj=sinu +lon_0=-45 +R=3396190 +units=m"
# West, south, east, north of each area's pictures.
BOXES = {
    1: (-20996.2, -456831.5, -16996.2, -454831.5),
    2: (-18813.4, -454728.0, -14813.4, -452728.0),
}
_LABELS = {1: "non_dune", 2: "dune", 3: "slipface"}
_RESULTS = {0: "non_dune", 1: "dune", 2: "slipface"}


def read_objects(table: Path, picture: Path, area: int) -> gpd.GeoDataFrame:
    """All the paper's objects, from `areaNN_objects.xlsx` and `areaNN_obda.png`.

    `class` is the authors' label (missing for most), `paper_class` their network's result and
    `paper_length` the length in metres before the object was clipped to the area.
    """
    if area not in BOXES:
        raise InputError(f"Ganges area {area} has no table of objects: use area 1 or 2.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown extension")  # Formatting that openpyxl drops.
        rows = pd.read_excel(table, sheet_name="Lineaments detected")
    with Image.open(picture) as image:
        cost = _travel_cost(np.asarray(image.convert("L")) > 127)
    west, south, east, north = BOXES[area]
    corner = np.array([west, north])
    pixel = np.array([east - west, south - north]) / cost.shape[::-1]
    ends = rows[["x_start", "y_start", "x_end", "y_end"]].to_numpy().reshape(-1, 2, 2)
    paths = [_route(cost, pair) for pair in (ends - corner) / pixel - 0.5]
    return gpd.GeoDataFrame(
        {
            "class": rows["CLASS_ID3"].map(_LABELS),
            "paper_class": rows["NN_CLASS21"].map(_RESULTS),
            "paper_length": rows["LENGTH"],
        },
        geometry=[shapely.LineString((path + 0.5) * pixel + corner).simplify(1) for path in paths],
        crs=CRS,
    )


def read_labels(table: Path, picture: Path, area: int) -> gpd.GeoDataFrame:
    """The objects that the paper's authors labelled: `class` and the line."""
    objects = read_objects(table, picture, area)
    return objects.loc[objects["class"].notna(), ["class", "geometry"]].reset_index(drop=True)


def _travel_cost(lines: np.ndarray) -> np.ndarray:
    """Cheap along the middle of a line, dear off it."""
    return 1 + 30 * (1 - ndimage.gaussian_filter(lines.astype(float), 0.8)) ** 3


def _route(cost: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The cheapest path of (column, row) points between two ends."""
    cells = np.clip(np.rint(ends[:, ::-1]).astype(int), 0, np.array(cost.shape) - 1)
    low = np.maximum(cells.min(axis=0) - 120, 0)
    high = cells.max(axis=0) + 120
    route, _ = route_through_array(cost[low[0] : high[0], low[1] : high[1]], *(cells - low))
    points = (np.array(route) + low)[1:-1, ::-1]
    path = np.vstack([ends[0], points, ends[1]])
    # Without smoothing, the pixel staircase would add some 5% to every length.
    path[1:-1] = ndimage.gaussian_filter1d(path, 1.0, axis=0, mode="nearest")[1:-1]
    return path
