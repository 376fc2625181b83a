"""The two loops over a DEM's pixels: derivatives, and the filling of depressions."""

import heapq

import numpy as np
from numba import njit


@njit(cache=True, nogil=True)
def derivatives(padded: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """Slope in degrees, and contour and profile curvature (Zevenbergen and Thorne 1987).

    `padded` has a margin of one pixel. `spacing` holds, for each pixel within it, the metres to
    the next column and to the next row, and the cosine of the angle between those steps.
    """
    result = np.full(spacing.shape, np.nan, np.float32)
    for row in range(spacing.shape[1]):
        for col in range(spacing.shape[2]):
            if np.isnan(padded[row + 1, col + 1]):
                continue
            by_col, by_col2 = _differences(padded, row + 1, col + 1, 0, 1)
            by_row, by_row2 = _differences(padded, row + 1, col + 1, 1, 0)
            falling = _differences(padded, row + 1, col + 1, 1, 1)[1]
            mixed = (falling - _differences(padded, row + 1, col + 1, 1, -1)[1]) / 4
            # Change to square ground axes, with x along the row.
            cosine = spacing[2, row, col]
            sine = np.sqrt(1 - cosine * cosine)
            cols_per_x, rows_per_y = 1 / spacing[0, row, col], 1 / (spacing[1, row, col] * sine)
            cols_per_y = -cols_per_x * cosine / sine
            x, y = by_col * cols_per_x, by_col * cols_per_y + by_row * rows_per_y
            xx = by_col2 * cols_per_x**2
            xy = cols_per_x * (by_col2 * cols_per_y + mixed * rows_per_y)
            yy = cols_per_y * (by_col2 * cols_per_y + 2 * mixed * rows_per_y)
            yy += by_row2 * rows_per_y**2
            square = x * x + y * y
            scale = -1 / square if square > 0 else 0.0  # Convex is positive.
            result[0, row, col] = np.degrees(np.arctan(np.sqrt(square)))
            result[1, row, col] = scale * (xx * y * y - 2 * xy * x * y + yy * x * x)
            result[2, row, col] = scale * (xx * x * x + 2 * xy * x * y + yy * y * y)
    return result


@njit(cache=True, nogil=True, inline="always")
def _differences(
    heights: np.ndarray, row: int, col: int, down: int, across: int
) -> tuple[float, float]:
    """First and second differences along a step. The surface runs straight on into nodata."""
    centre = np.float64(heights[row, col])
    ahead = heights[row + down, col + across] - centre
    behind = centre - heights[row - down, col - across]
    if np.isnan(ahead):
        ahead = 0.0 if np.isnan(behind) else behind
    if np.isnan(behind):
        behind = ahead
    return (ahead + behind) / 2, ahead - behind


@njit(cache=True, nogil=True)
def fill_depressions(padded: np.ndarray, outlets: np.ndarray) -> None:
    """Raise each pixel to the level at which it spills, in place, by priority flood.

    `padded` has a margin of NaN. Water leaves by `outlets`, which are flat indices.
    """
    width, levels = padded.shape[1], padded.ravel()
    reached = np.isnan(levels)
    reached[outlets] = True
    shore = [(levels[place], np.int64(place)) for place in outlets]
    heapq.heapify(shore)
    lake = [np.int64(0)][:0]  # Drowned pixels share one level, so they need no sorting.
    while shore or lake:
        place = lake.pop() if lake else heapq.heappop(shore)[1]
        for step in (-width - 1, -width, 1 - width, -1, 1, width - 1, width, width + 1):
            other = place + step
            if not reached[other]:
                reached[other] = True
                if levels[other] <= levels[place]:
                    levels[other] = levels[place]
                    lake.append(other)
                else:
                    heapq.heappush(shore, (levels[other], other))
