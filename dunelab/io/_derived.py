"""Computed rasters as scenes."""

from dataclasses import replace

import numpy as np
from rasterio import Affine

from dunelab.io._opening import open_bare
from dunelab.io._scene import Scene


def on_grid(values: np.ndarray, scene: Scene, transform: Affine | None = None) -> Scene:
    """An array as a scene with the CRS and unit of `scene`, on its pixels or by `transform`."""
    return replace(
        open_bare(values),
        name=scene.name,
        transform=scene.transform if transform is None else transform,
        crs=scene.crs,
        unit=scene.unit,
        notes=(),
    )
