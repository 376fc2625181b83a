"""Points spaced evenly along many lines at once."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray


class Samples(NamedTuple):
    """Points along lines, in map units."""

    xy: NDArray[np.float64]
    line: NDArray[np.int64]  # position of each point's line
    weight: NDArray[np.float64]  # the length that each point stands for
    tangent: NDArray[np.float64]  # unit vectors


def sample_lines(geometries: Any, spacing: float) -> Samples:
    """The middles of equal pieces of each LineString, no longer than `spacing`.

    >>> sample_lines([shapely.LineString([(0, 0), (4, 0)])], 2).xy.tolist()
    [[1.0, 0.0], [3.0, 0.0]]
    """
    lines = np.asarray(geometries, dtype=object)
    points, owner = shapely.get_coordinates(lines, return_index=True)
    steps = np.diff(points, axis=0)
    sizes = np.hypot(*steps.T)
    real = np.flatnonzero((owner[1:] == owner[:-1]) & (sizes > 0))
    lengths = np.bincount(owner[real], sizes[real], minlength=len(lines))
    counts = np.ceil(lengths / spacing).astype(np.int64)
    line = np.repeat(np.arange(len(lines)), counts)
    weight = lengths[line] / counts[line]
    rank = np.arange(len(line)) - (np.cumsum(counts) - counts)[line]
    along = (np.cumsum(lengths) - lengths)[line] + (rank + 0.5) * weight
    reached = np.cumsum(sizes[real])
    which = np.minimum(np.searchsorted(reached, along), len(real) - 1)
    segment = real[which]
    tangent = steps[segment] / sizes[segment, None]
    xy = points[segment + 1] - tangent * (reached[which] - along)[:, None]
    return Samples(xy, line, weight, tangent)
