"""Writing GeoTIFFs."""

from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS

from dunelab.io._files import FORMAT_VERSION, PathLike, replacing


def write_raster(
    path: PathLike,
    array: NDArray[Any],
    transform: rasterio.Affine,
    crs: CRS | None,
    *,
    nodata: float | None = None,
    tags: dict[str, str] | None = None,
) -> None:
    """Write one band, whole or not at all. NaN is the nodata of floats."""
    array = array.astype(np.uint8) if array.dtype == bool else array
    profile = {
        "driver": "GTiff",
        "height": array.shape[0],
        "width": array.shape[1],
        "count": 1,
        "dtype": array.dtype,
        "transform": transform,
        "crs": crs and crs.to_wkt(),
        "nodata": np.nan if nodata is None and array.dtype.kind == "f" else nodata,
        "tiled": True,
        "compress": "deflate",
    }
    # Built in memory, because GDAL only logs a disk that fills while it closes a file.
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as dataset:
            dataset.write(array, 1)
            dataset.update_tags(format_version=FORMAT_VERSION, **(tags or {}))
        with replacing(path) as temporary:
            temporary.write_bytes(memory.getbuffer())
