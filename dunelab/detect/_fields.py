"""Morphological orientation fields (Soille 2002): openings and closings by lines at every angle."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from dunelab.detect._detector import Indices, Tile
from dunelab.detect._levels import Levels, mean_filtered

Shorts = NDArray[np.int16]
Offset = tuple[int, int]

# A block's five working arrays fit a core's second-level cache.
_BLOCK_ROWS, _BLOCK_COLUMNS = 144, 288
_PATTERN, _COVER = 4, 6


class Fields(NamedTuple):
    """Strengths are the range over all directions. A direction is an index into the angles."""

    opening: Shorts
    closing: Shorts
    opening_direction: NDArray[np.uint8]
    closing_direction: NDArray[np.uint8]


@dataclass(frozen=True)
class FieldRecipe:
    """Everything that decides a tile's fields."""

    levels: Levels
    line_length: int = 19
    directions: int = 18


def tile_fields(tile: Tile, recipe: FieldRecipe) -> tuple[Shorts, Fields]:
    """A tile's mean-filtered image and its fields, computed once."""
    if recipe not in tile.shared:
        smooth = mean_filtered(tile.pixels, recipe.levels)
        fields = orientation_fields(smooth, recipe.line_length, recipe.directions)
        tile.shared[recipe] = smooth, fields
    return tile.shared[recipe]


def line_element(length: int, angle: float) -> list[Offset]:
    """(row, column) offsets of a digital line, at `angle` degrees clockwise from up."""
    down, across = -math.cos(math.radians(angle)), math.sin(math.radians(angle))
    major = max(abs(down), abs(across))
    half = round((length - 1) / 2 * major)
    return [(round(k * down / major), round(k * across / major)) for k in range(-half, half + 1)]


def _decomposed(line: list[Offset]) -> tuple[list[Offset], list[tuple[bool, Offset]]]:
    """A small pattern, and the shifts of it (True) and single pixels that make up the line."""
    best: tuple[list[Offset], list[tuple[bool, Offset]]] = [(0, 0)], [(False, at) for at in line]
    for stride in range(1, 6):
        for first in range(len(line) - stride):
            chosen = line[first::stride][:_PATTERN]
            pattern = [(row - chosen[0][0], col - chosen[0][1]) for row, col in chosen]
            copies = {at: {(at[0] + row, at[1] + col) for row, col in pattern} for at in line}
            fitting = {at: copy for at, copy in copies.items() if copy <= set(line)}
            left, cover = set(line), []
            while (
                len(fitting[shift := max(fitting, key=lambda at: len(fitting[at] & left))] & left)
                > 1
            ):
                cover.append((True, shift))
                left -= fitting[shift]
            cover += [(False, at) for at in sorted(left)]
            best = min(best, (pattern, cover), key=lambda plan: len(plan[1]))
    return best


@lru_cache(maxsize=8)
def _plans(length: int, directions: int) -> tuple[Indices, Indices]:
    """For each direction: the pattern as (row, column), the cover as (is pattern, row, column)."""
    plans = [_decomposed(line_element(length, 180 * k / directions)) for k in range(directions)]
    longest = -(-max(len(cover) for _, cover in plans) // _COVER) * _COVER
    patterns = [(pattern * _PATTERN)[:_PATTERN] for pattern, _ in plans]
    covers = [
        [(kind, *at) for kind, at in cover] + [(-1, 0, 0)] * (longest - len(cover))
        for _, cover in plans
    ]
    return np.array(patterns, np.int64), np.array(covers, np.int64)


def orientation_fields(image: Shorts, length: int = 19, directions: int = 18) -> Fields:
    """The fields of an image whose values span under 2**15, mirrored at its edges."""
    margin = 2 * (length // 2)
    fields = Fields(
        *(np.empty(image.shape, kind) for kind in (np.int16, np.int16, np.uint8, np.uint8))
    )
    # Equal blocks waste less than full blocks and a sliver.
    rows, cols = (
        -(-size // -(-size // most))
        for size, most in zip(image.shape, (_BLOCK_ROWS, _BLOCK_COLUMNS), strict=True)
    )
    padded = np.pad(image, margin, mode="symmetric")
    _fill_fields(padded, margin, rows, cols, *_plans(length, directions), *fields)
    return fields


@njit(cache=True, nogil=True, inline="always")
def _pick(a: np.int16, b: np.int16, greatest: bool) -> np.int16:
    return max(a, b) if greatest else min(a, b)


@njit(cache=True, nogil=True)
def _extreme_of_four(
    out: Shorts, a: Shorts, b: Shorts, c: Shorts, d: Shorts, greatest: bool
) -> None:
    for i in range(len(out)):
        out[i] = _pick(_pick(a[i], b[i], greatest), _pick(c[i], d[i], greatest), greatest)


@njit(cache=True, nogil=True)
def _extreme_of_six(out: Shorts, work: Shorts, at: Indices, greatest: bool, again: bool) -> None:
    a, b, c, d, e, f = (
        work[at[0] :],
        work[at[1] :],
        work[at[2] :],
        work[at[3] :],
        work[at[4] :],
        work[at[5] :],
    )
    for i in range(len(out)):
        value = _pick(_pick(a[i], b[i], greatest), _pick(c[i], d[i], greatest), greatest)
        value = _pick(value, _pick(e[i], f[i], greatest), greatest)
        out[i] = _pick(value, out[i], greatest) if again else value


@njit(cache=True, nogil=True)
def _filter(
    work: Shorts, source: int, scratch: int, target: int, start: int, stop: int,
    width: int, pattern: Indices, cover: Indices, greatest: bool,
) -> None:  # fmt: skip
    """Erode or dilate positions `start` to `stop` of one flat array in `work` into another."""
    shifts = cover[:, 1] * width + cover[:, 2]
    used = shifts[cover[:, 0] == 1]
    if len(used):
        first, last = start + used.min(), stop + used.max()
        at = source + first + pattern[:, 0] * width + pattern[:, 1]
        out = work[scratch + first : scratch + last]
        _extreme_of_four(out, work[at[0] :], work[at[1] :], work[at[2] :], work[at[3] :], greatest)
    places = start + shifts + np.where(cover[:, 0] == 1, scratch, source)
    for first in range(0, len(cover), _COVER):
        if cover[first, 0] >= 0:  # padding stands for the line's centre, which changes nothing
            out = work[target + start : target + stop]
            _extreme_of_six(out, work, places[first:], greatest, first > 0)


@njit(cache=True, nogil=True)
def _gather(
    values: Shorts, least: Shorts, most: Shorts, best: Shorts, direction: np.int16, closing: bool
) -> None:
    """Track the range over directions, and the direction that keeps a structure best."""
    flip = np.int16(-1 if closing else 0)  # inverting the bits reverses the order
    for i in range(len(values)):
        value, high = np.int16(values[i] ^ flip), most[i]
        best[i] = max(best[i], np.int16(direction * (value > high)))
        least[i], most[i] = min(least[i], value), max(high, value)


@njit(cache=True, nogil=True)
def _fill_fields(
    padded: Shorts, margin: int, rows: int, cols: int, patterns: Indices, covers: Indices,
    opening: Shorts, closing: Shorts, opening_direction: NDArray, closing_direction: NDArray,
) -> None:  # fmt: skip
    # A block is one flat run, so a shift in any direction is an offset and every loop is long.
    # What wraps around the rows' ends lands in the margin.
    width = cols + 2 * margin
    size = (rows + 2 * margin + 2) * width
    work = np.zeros(4 * size, np.int16)
    least, most, best = (
        np.empty(rows * width, np.int16),
        np.empty(rows * width, np.int16),
        np.zeros(rows * width, np.int16),
    )
    for top in range(0, opening.shape[0], rows):
        for left in range(0, opening.shape[1], cols):
            height, across = min(rows, opening.shape[0] - top), min(cols, opening.shape[1] - left)
            for row in range(height + 2 * margin):
                _copy(
                    work[(row + 1) * width :], padded[top + row, left : left + across + 2 * margin]
                )
            start, stop = (margin + 1) * width, (margin + 1 + height) * width
            for closes in (False, True):
                least[:], most[:], best[:] = 32767, -32768, 0
                for index in range(len(patterns)):
                    pattern, cover = patterns[index], covers[index]
                    reach = _reach(pattern, cover, width)
                    _filter(
                        work,
                        0,
                        size,
                        2 * size,
                        start - reach,
                        stop + reach,
                        width,
                        pattern,
                        cover,
                        closes,
                    )
                    _filter(
                        work,
                        2 * size,
                        size,
                        3 * size,
                        start,
                        stop,
                        width,
                        pattern,
                        cover,
                        not closes,
                    )
                    _gather(
                        work[3 * size + start : 3 * size + stop],
                        least,
                        most,
                        best,
                        np.int16(index),
                        closes,
                    )
                strength = closing if closes else opening
                direction = closing_direction if closes else opening_direction
                for row in range(height):
                    at = row * width + margin
                    _difference(strength[top + row, left : left + across], most[at:], least[at:])
                    _copy(direction[top + row, left:], best[at : at + across])


@njit(cache=True, nogil=True)
def _reach(pattern: Indices, cover: Indices, width: int) -> int:
    """The largest flat offset in the line, which is symmetric."""
    furthest = (pattern[:, 0] * width + pattern[:, 1]).max()
    return (cover[:, 1] * width + cover[:, 2] + furthest * (cover[:, 0] == 1)).max()


@njit(cache=True, nogil=True)
def _copy(out: NDArray, values: NDArray) -> None:
    for i in range(len(values)):
        out[i] = values[i]


@njit(cache=True, nogil=True)
def _difference(out: Shorts, a: Shorts, b: Shorts) -> None:
    for i in range(len(out)):
        out[i] = a[i] - b[i]
