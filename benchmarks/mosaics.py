"""Large test images: one real CTX tile, mirrored."""

from pathlib import Path

import numpy as np
import rasterio

from dunelab.datasets import fetch


def write_mosaic(path: Path, side: int) -> Path:
    """Write Ganges area 2 mirrored to `side` pixels square, in flat memory."""
    with rasterio.open(fetch("ganges/area02_ctx.tif")) as source:
        tile, placing = source.read(1), {"crs": source.crs, "transform": source.transform}
    rows, cols = (np.pad(np.arange(size), (0, side - size), "symmetric") for size in tile.shape)
    options = {"dtype": "uint8", "tiled": True, "bigtiff": "if_safer", **placing}
    with rasterio.open(path, "w", "GTiff", side, side, 1, **options) as mosaic:
        for top in range(0, side, 1024):
            band = tile[rows[top : top + 1024]][:, cols]
            mosaic.write(band, 1, window=((top, top + len(band)), (0, side)))
    return path
