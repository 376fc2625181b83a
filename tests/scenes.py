"""Small synthetic images with known answers."""

import numpy as np
import rasterio
from rasterio import Affine
from scipy import ndimage

MARS_SPHERE = "+proj=eqc +R=3396190"
MARS_GRID = Affine(6, 0, 1000, 0, -6, 2000)


def wavy_ridges(shape=(150, 200), seed=0):
    """8-bit sinuous ridges about 24 pixels apart, with noise."""
    random = np.random.default_rng(seed)
    rows, cols = np.indices(shape)
    sway = ndimage.gaussian_filter(random.normal(size=shape), 14)
    phase = (cols + 0.4 * rows + 4 * sway / sway.std()) / 24
    return np.rint(120 + 30 * np.sin(2 * np.pi * phase) + random.normal(0, 2, shape)).astype(
        "uint8"
    )


def write_image(path, pixels, driver="GTiff", transform=MARS_GRID, crs=MARS_SPHERE, **options):
    bands = pixels.reshape(-1, *pixels.shape[-2:])
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", driver, width, height, count, crs, transform, bands.dtype, **options
    ) as out:
        out.write(bands)
    return path
