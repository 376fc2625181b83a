"""Synthetic images whose crests are known by formula, and distances to those crests."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import ndimage

import dunelab as dl


def sway(rows, spacing):
    return 0.15 * spacing * np.sin(rows * 2.1 / spacing)


def phase(shape, spacing):
    """Pixels east of the last crest. Crests run north, at columns `spacing * (k + 0.41) + sway`."""
    rows, cols = np.indices(shape)
    return (cols - sway(rows, spacing) - 0.41 * spacing) % spacing


def noise(shape, sigma, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, shape)


def dunes(shape=(300, 400), spacing=50.0, seed=0):
    """Lit from the west: a sharp fall at each crest, and a shadow that fades behind it."""
    behind = (phase(shape, spacing) + 0.5) % spacing
    shadow = np.minimum(behind, 1) * np.exp(-((behind / (0.2 * spacing)) ** 2))
    return 120 - 60 * ndimage.gaussian_filter(shadow, 0.7) + noise(shape, 3, seed)


def ripples(shape=(160, 200), spacing=8.0):
    return 100 + 10 * np.cos(2 * np.pi * phase(shape, spacing) / spacing) + noise(shape, 1)


def heights(shape=(240, 300), spacing=40.0):
    """A slipface a fifth as wide as the dune, on a regional slope."""
    share = phase(shape, spacing) / spacing
    profile = np.where(share < 0.2, 1 - share / 0.2, (share - 0.2) / 0.8)
    return -3000 + 20 * profile + 0.05 * np.indices(shape)[0] + noise(shape, 0.1)


def crests(scene, spacing):
    rows = np.linspace(0, scene.shape[0] - 1, 200)
    lines = [
        shapely.linestrings(*scene.to_map(spacing * (k + 0.41) + sway(rows, spacing), rows))
        for k in range(round(scene.shape[1] / spacing))
    ]
    return gpd.GeoDataFrame(geometry=lines, crs=scene.crs)


def mapped(scene, method, **settings):
    return dl.map_lines(scene, method, describe=False, **settings)


def f1(lines, scene, spacing, pixels):
    return dl.score_lines(lines, crests(scene, spacing), tolerance=pixels * scene.pixel_size).f1
