"""Synthetic dunes, whose crests and slipfaces are known exactly.

A pattern is a complex wave. Its phase says where a pixel lies between two crests, and crests end
or fork where it vanishes.
"""

from typing import NamedTuple

import numpy as np
from skimage.measure import find_contours

from dunelab.datasets._synthetic_ground import Grid, ramp

REPOSE = 33.0  # degrees
LOWEST_CREST = 4.0  # metres; lower swells are left out of the true crests


class Dunes(NamedTuple):
    """Sand thickness in metres, the slipfaces as a mask, and crests as (row, column) points."""

    thickness: np.ndarray
    slipface: np.ndarray
    crests: list[np.ndarray]


def barchanoid_dunes(grid: Grid, supply: np.ndarray, trend: float) -> Dunes:
    """Return scalloped ridges that break into barchans where `supply` (0 to 1) runs low.

    Slipfaces face 90 degrees anticlockwise from `trend`.
    """
    across, along = _axes(grid, trend)
    across = across + 34 * grid.noise(520, 700) + 80 * grid.noise(1300, 2600)
    # Round horns that point downwind alternate with the hollows of the barchans.
    lobes = np.cos(2 * np.pi * along / 360 + 2.6 * grid.noise(260, 600))
    phase = 2 * np.pi * across / 235 + 0.6 * lobes + 0.1 * grid.noise(110)
    wave = np.exp(1j * phase) * (1 + 0.6 * (grid.noise(300, 400) + 1j * grid.noise(300, 400)))
    size = np.tanh(1.5 * np.abs(wave)) * (18 + 2.5 * grid.noise(300))
    crest = size * np.maximum(
        ramp(supply, 0, 0.3) * (0.76 + 0.24 * lobes) - _starved(supply, lobes), 0
    )

    share = np.angle(wave) / (2 * np.pi) % 1  # 0 at a brink, 1 at the next one downwind
    bare = 0.5 * (1 - supply)
    climb = np.clip((share - bare) / (1 - bare), 0, 1)
    stoss = crest * np.sin(0.45 * np.pi * climb) ** 2 / np.sin(0.45 * np.pi) ** 2
    steepness = 11 + (REPOSE - 11) * ramp(crest, 2, 9)  # Low dunes are domes with no slipface.
    lee = crest - share * _wavelength(wave, grid.pixel) * np.tan(np.radians(steepness))
    slipface = (lee > stoss) & (steepness > REPOSE - 5)
    return Dunes(np.maximum(stoss, lee), slipface, _crests(wave, crest))


def _starved(supply: np.ndarray, lobes: np.ndarray) -> np.ndarray:
    """Return the share of the height that the saddles between barchans lose for want of sand."""
    return 0.9 * (1 - ramp(supply, 0.2, 0.9)) * (0.5 - 0.5 * lobes)


def linear_dunes(grid: Grid, supply: np.ndarray, trend: float) -> Dunes:
    """Return sharp, gently winding ridges whose two flanks stay below the angle of repose."""
    across, along = _axes(grid, trend)
    meander = np.sin(2 * np.pi * along / 330 + 2.5 * grid.noise(600, 130))
    phase = 2 * np.pi * (across + 30 * grid.noise(900, 420) + 5 * meander) / 165
    wave = np.exp(1j * phase) * (1 + 0.62 * (grid.noise(750, 200) + 1j * grid.noise(750, 200)))
    size = np.tanh(1.8 * np.abs(wave)) * (11 + 1.1 * meander + 1.4 * grid.noise(200))
    crest = size * ramp(supply + 0.2 * grid.noise(500, 110) * ramp(supply, 0, 0.2), 0.15, 0.7)
    distance = np.abs(np.angle(wave)) / (2 * np.pi) * _wavelength(wave, grid.pixel)
    flank = np.maximum(1 - distance / (22 + 3.4 * crest), 0) ** 2
    return Dunes(crest * flank, np.zeros(grid.shape, bool), _crests(wave, crest))


def _axes(grid: Grid, trend: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each pixel's distance across and along crests of this trend."""
    x, y = grid.coordinates()
    sine, cosine = float(np.sin(np.radians(trend))), float(np.cos(np.radians(trend)))
    return -x * cosine - y * sine, x * sine - y * cosine


def _wavelength(wave: np.ndarray, pixel: float) -> np.ndarray:
    """Return the local distance between crests, from the gradient of the phase."""
    rates = [(step / wave).imag / pixel for step in np.gradient(wave)]
    return 2 * np.pi / np.clip(np.hypot(*rates), 2 * np.pi / 700, 2 * np.pi / 60)


def _crests(wave: np.ndarray, height: np.ndarray) -> list[np.ndarray]:
    lines = find_contours(wave.imag, 0, mask=(wave.real > 0) & (height > LOWEST_CREST))
    return [line for line in lines if len(line) >= 12]
