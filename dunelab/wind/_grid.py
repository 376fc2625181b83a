"""Where a dataset's cells are, and how to read any of its variables at them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from dunelab._errors import InputError
from dunelab.wind._lazy import Reader
from dunelab.wind._names import unit_key


@dataclass(frozen=True)
class Grid:
    """Positions (rows, columns), NaN where unknown, and the dataset's names for the axes."""

    latitude: np.ndarray
    longitude: np.ndarray
    time: str | None
    row: str | None
    column: str | None


def find_grid(dataset: xr.Dataset, roles: dict[str, str], time: str | None) -> Grid:
    """Positions from scalar, 1-D or 2-D coordinates, with longitudes from -180 to 180 east."""
    if not {"latitude", "longitude"} <= roles.keys():
        return Grid(np.full((1, 1), np.nan), np.full((1, 1), np.nan), time, None, None)
    parts = [
        dataset.variables[roles[role]].to_base_variable() for role in ("latitude", "longitude")
    ]
    west = unit_key(parts[1].attrs.get("units", "")) in ("degreeswest", "degreewest", "degreesw")
    for index, part in enumerate(parts):
        spare = [time, *part.dims[:-2]] if part.ndim > 2 else [time]
        parts[index] = part.isel(dict.fromkeys(spare, 0), missing_dims="ignore").load()
    sizes = {**parts[0].sizes, **parts[1].sizes}
    shape = (1, 1, *sizes.values())[-2:]
    latitude, longitude = (
        part.set_dims(sizes).values.astype(float).reshape(shape) for part in parts
    )
    if (np.abs(latitude) > 90.001).any() or (np.abs(longitude) > 720).any():
        raise InputError(
            f"{dataset.encoding['source']}: {roles['latitude']} and {roles['longitude']} are not "
            "degrees. Name the true ones with variables={'latitude': ..., 'longitude': ...}."
        )
    longitude = ((-longitude if west else longitude) + 180) % 360 - 180
    row, column = [None, None, *map(str, sizes)][-2:]
    return Grid(latitude, longitude, time, row, column)


def unit_vectors(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Points on the unit sphere, along a new last axis."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def grid_turn(dataset: xr.Dataset, grid: Grid) -> np.ndarray:
    """Radians anticlockwise from east to the grid's x axis, at each cell."""
    if {"SINALPHA", "COSALPHA"} <= dataset.variables.keys():  # WRF's own
        whole = (slice(0, 1), *(slice(0, size) for size in grid.latitude.shape))
        sine, cosine = (
            cell_reader(dataset, name, grid)(*whole)[0] for name in ("SINALPHA", "COSALPHA")
        )
        return np.broadcast_to(np.arctan2(sine, cosine), grid.latitude.shape)
    if grid.row is None or grid.latitude.shape[1] < 2:
        return np.zeros(grid.latitude.shape)
    if not np.ptp(grid.latitude, axis=1).any():  # the rows are parallels
        return np.zeros(grid.latitude.shape)
    points = unit_vectors(grid.longitude, grid.latitude)
    along = np.gradient(points, axis=1, edge_order=2 if points.shape[1] > 2 else 1)
    east = unit_vectors(grid.longitude + 90, np.zeros_like(grid.latitude))
    return np.arctan2(np.vecdot(along, np.cross(points, east)), np.vecdot(along, east))


def staggered_axes(dataset: xr.Dataset, name: str, grid: Grid) -> dict[str, tuple[str, np.ndarray]]:
    """For each axis of the grid that a variable replaces: its own, and the cells' places on it."""
    variable, found = dataset.variables[name], {}
    for axis, back in ((grid.row, -2), (grid.column, -1)):
        if axis is None or axis in variable.dims or variable.ndim < 2:
            continue
        own = str(variable.dims[back])
        if own in (grid.time, grid.row, grid.column):
            continue
        size = dataset.sizes[axis]
        if variable.sizes[own] == size + 1:
            found[axis] = own, np.arange(size) + 0.5
        elif own in dataset.variables and axis in dataset.variables:
            order = np.argsort(dataset[own].values)
            found[axis] = own, np.asarray(np.interp(dataset[axis], dataset[own][order], order))
    return found


def spare_axes(dataset: xr.Dataset, name: str, grid: Grid) -> list[str]:
    """A variable's axes that are neither time nor position, such as its levels."""
    known = {grid.time, grid.row, grid.column}
    known |= {own for own, _ in staggered_axes(dataset, name, grid).values()}
    return [str(axis) for axis in dataset.variables[name].dims if axis not in known]


def cell_reader(
    dataset: xr.Dataset,
    name: str,
    grid: Grid,
    level: int = 0,
    missing: tuple[float, ...] = (),
) -> Reader:
    """Read a variable as (times, rows, columns) at the cells' centres, at one level.

    Axes that the variable lacks have length 1. Values in `missing` become NaN.
    """
    variable = dataset.variables[name].to_base_variable()
    staggered = staggered_axes(dataset, name, grid)
    spare = spare_axes(dataset, name, grid)
    variable = variable.isel({axis: min(level, variable.sizes[axis] - 1) for axis in spare})
    axes = [axis or f"no axis {n}" for n, axis in enumerate((grid.time, grid.row, grid.column))]
    own_axes = [staggered[axis][0] if axis in staggered else axis for axis in axes]

    def read(*window: slice) -> np.ndarray:
        parts = dict(zip(own_axes, window, strict=True))
        for own, places in staggered.values():
            wanted = places[parts[own]]
            parts[own] = slice(int(wanted.min()), int(np.ceil(wanted.max())) + 1)
        try:
            part = variable.isel(parts, missing_dims="ignore").load()
        except (OSError, RuntimeError) as error:
            raise InputError(
                f"{dataset.encoding['source']}: {name} cannot be read ({error}). The file is "
                "damaged or has moved: copy it again."
            ) from error
        values = part.set_dims(own_axes).values.astype(float)
        # Before any averaging, which would turn a fill value into a gale. 1e20 is above all data.
        values[~(np.abs(values) < 1e19)] = np.nan
        for mark in missing:
            values[np.abs(values - mark) <= 1e-6 * abs(mark)] = np.nan
        for index, axis in enumerate(axes):
            if axis in staggered:
                own, places = staggered[axis]
                values = _between(values, places[window[index]] - parts[own].start, index)
        return values

    return read


def _between(values: np.ndarray, places: np.ndarray, axis: int) -> np.ndarray:
    share = np.expand_dims(places % 1, tuple(other for other in range(3) if other != axis))
    low, high = (values.take(ends(places).astype(int), axis) for ends in (np.floor, np.ceil))
    return low + share * (high - low)
