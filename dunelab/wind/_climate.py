"""Sum winds step by step into roses and statistics, a small block of cells at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from dunelab._errors import InputError
from dunelab._progress import progress
from dunelab.geometry._circular import angle_histogram, histogram_modes, mean_vector
from dunelab.wind._clock import EARTH_SEASONS, YEAR
from dunelab.wind._crests import MODELS, trend_of_rose
from dunelab.wind._saltation import Saltation, mass_flux, saltation_preset
from dunelab.wind._sampling import as_grid, source_name
from dunelab.wind._transport import Steps, describe_physics, needed_variables, transport

THRESHOLD_FACTORS = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0, 1.15, 1.3, 1.5)
MOST_SEASONS = 36
_ANGLES = np.arange(360.0)
_TILE = 24  # cells on a side
_BLOCK_VALUES = 500_000
_PEAK, _TIME, _MOVING = range(3)


@dataclass(frozen=True)
class WindClimate:
    """The winds of an area, pooled over its cells.

    `seasons` has a row for each season and for "year". `roses` holds the mean `stress_ratio`,
    `flux` and `drift` toward each degree. `thresholds` repeats the year at other thresholds.
    """

    seasons: pd.DataFrame
    roses: xr.Dataset
    thresholds: pd.DataFrame
    saltation: Saltation
    notes: str

    def summary(self) -> str:
        """How often sand moves and where to, or that it never does."""
        year = self.seasons.loc[YEAR]
        if not year["moving"] > 0:
            peak = year["peak_ratio"]
            return (
                f"No wind reaches the threshold: the strongest gives {peak:.2g} of the threshold "
                f"stress, so no flux or crest is predicted. Sand would move with the threshold "
                f"speed at less than {peak**0.5:.2g} of its value; see threshold_factor."
            )
        energy = f" ({year['energy']} energy)" if "energy" in year else ""
        return (
            f"Sand moves {100 * year['moving']:.2g}% of the time, with a resultant toward "
            f"{year['resultant_toward']:.0f}° that is {year['directionality']:.2f} of the total "
            f"flux. The drift potential is {year['drift_potential']:,.0f} vector units{energy}."
        )


@dataclass(frozen=True)
class _Sums:
    """Sums over time, each step times its weight. The cells are the second axis."""

    roses: np.ndarray  # (seasons, cells, [stress ratio, flux, drift], degrees)
    times: np.ndarray  # (seasons, cells, [peak ratio, time with data, time moving])
    scan: np.ndarray  # (factors, cells, degrees) of flux
    scan_moving: np.ndarray  # (factors, cells)


def summarise_winds(
    winds: xr.Dataset, saltation: Saltation | None = None, *, bandwidth: float = 30.0
) -> WindClimate:
    """Flux roses, drift potential and predicted crests of all the cells of `winds` together."""
    winds = as_grid(winds)
    cells = np.arange(winds.sizes["y"] * winds.sizes["x"])
    sand = saltation or saltation_preset(winds=winds)
    return sum_cells(winds, sand, cells, np.ones(len(cells)), bandwidth, each=False)[0]


def sum_cells(
    winds: xr.Dataset,
    sand: Saltation,
    cells: np.ndarray,
    shares: np.ndarray,
    bandwidth: float,
    *,
    each: bool = True,
) -> tuple[WindClimate, list[pd.DataFrame], list[pd.DataFrame]]:
    """The climate of cells pooled by `shares`; with `each`, also tables by season and threshold."""
    seasons = _season_names(winds)
    labels = [*seasons, YEAR] if len(seasons) > 1 else [YEAR]
    pooled, by_season, by_factor = [], [], []
    for members in progress(list(_tiles(cells, winds.sizes["x"])), "Summing winds"):
        sums = _sum_tile(winds, sand, cells[members], seasons)
        pooled = [_pool([*pooled, _weigh(sums, shares[members])])]
        if each:
            by_season.append(_season_table(sums, labels, cells[members], bandwidth))
            by_factor.append(_factor_table(sums, cells[members]))
    (whole,) = pooled
    if not whole.times[-1, 0, _TIME] > 0:
        raise InputError(
            f"{source_name(winds)} has only missing values here. Check the level and variables."
        )
    table = _season_table(whole, labels, np.zeros(1, int), bandwidth).droplevel("cell")
    if sand.planet == "earth":
        classes = [-1, 200, 400, np.inf], ["low", "intermediate", "high"]
        table["energy"] = pd.cut(table["drift_potential"], classes[0], labels=classes[1])
    means = _per_time(whole.roses, whole.times)[:, 0]
    names = ("stress_ratio", "flux", "drift")
    roses = xr.Dataset(
        {name: (("season", "toward"), means[:, index]) for index, name in enumerate(names)},
        {"season": labels, "toward": _ANGLES},
    )
    roses["flux_by_threshold"] = ("factor", "toward"), _per_time(whole.scan, whole.times[-1:])[:, 0]
    roses["factor"] = list(THRESHOLD_FACTORS)
    scan = _factor_table(whole, np.zeros(1, int)).droplevel("cell")
    notes = f"{winds.attrs.get('notes', '')} {describe_physics(winds, sand)}".strip()
    return WindClimate(table, roses, scan, sand, notes), by_season, by_factor


def _season_names(winds: xr.Dataset) -> list[str]:
    def order(name: str) -> tuple[float, str]:
        ls = re.match(r"Ls ([\d.]+)", name)
        return float(ls[1]) if ls else EARTH_SEASONS.index(
            name
        ) if name in EARTH_SEASONS else 0, name

    names = sorted(np.unique(winds.season.values.astype(str)).tolist(), key=order)
    if len(names) > MOST_SEASONS:
        raise InputError(
            f"{source_name(winds)} has {len(names)} seasons, and the limit is {MOST_SEASONS}. "
            "Group them with winds.assign_coords(season=...)."
        )
    return names


def _tiles(cells: np.ndarray, width: int) -> Iterator[np.ndarray]:
    rows, columns = np.divmod(cells, width)
    tile = (rows - rows.min()) // _TILE * width + (columns - columns.min()) // _TILE
    order = np.argsort(tile, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(tile[order])) + 1)


def _sum_tile(winds: xr.Dataset, sand: Saltation, cells: np.ndarray, seasons: list[str]) -> _Sums:
    rows, columns = np.divmod(cells, winds.sizes["x"])
    window = {"y": slice(rows.min(), rows.max() + 1), "x": slice(columns.min(), columns.max() + 1)}
    rows, columns = rows - rows.min(), columns - columns.min()
    length = _BLOCK_VALUES // ((rows.max() + 1) * (columns.max() + 1))
    count, factors = len(seasons) + (len(seasons) > 1), len(THRESHOLD_FACTORS)
    sums = _Sums(
        np.zeros((count, len(cells), 3, 360)),
        np.zeros((count, len(cells), 3)),
        np.zeros((factors, len(cells), 360)),
        np.zeros((factors, len(cells))),
    )
    for start in range(0, winds.sizes["time"], length):
        block = winds.isel(time=slice(start, start + length), **window)  # type: ignore[arg-type]
        values = {
            name: block[name].variable.load().set_dims(block.u.sizes).transpose("time", "y", "x")
            for name in needed_variables(winds, sand)
        }
        picked = {
            name: part.values[:, rows, columns].astype(float) for name, part in values.items()
        }
        season = pd.Index(seasons).get_indexer(block.season.values.astype(str))
        _add(sums, transport(picked, sand, winds), season, block.weight.values, sand)
    if len(seasons) > 1:
        sums.roses[-1], sums.times[-1] = sums.roses[:-1].sum(0), sums.times[:-1].sum(0)
        sums.times[-1, :, _PEAK] = sums.times[:-1, :, _PEAK].max(0)
    return sums


def _add(
    sums: _Sums, steps: Steps, season: np.ndarray, weight: np.ndarray, sand: Saltation
) -> None:
    time, cell = np.nonzero(np.isfinite(steps.toward))
    toward, friction, threshold, density, drift = (
        np.broadcast_to(part, steps.toward.shape)[time, cell] for part in steps
    )
    seasons, cells = sums.times.shape[:2]
    group, weight, ratio = season[time] * cells + cell, weight[time], (friction / threshold) ** 2
    for index, amount in enumerate([ratio, mass_flux(friction, threshold, density, sand), drift]):
        some = amount > 0
        sums.roses[:, :, index] += _rose(
            toward[some], (amount * weight)[some], group[some], seasons * cells
        ).reshape(seasons, cells, -1)
    np.maximum.at(sums.times[..., _PEAK], (season[time], cell), ratio)
    for index, amount in ((_TIME, weight), (_MOVING, weight * (ratio > 1))):
        sums.times[..., index] += np.bincount(group, amount, seasons * cells).reshape(
            seasons, cells
        )
    for index, factor in enumerate(THRESHOLD_FACTORS):
        some = ratio > factor**2
        flux = mass_flux(friction[some], factor * threshold[some], density[some], sand)
        sums.scan[index] += _rose(toward[some], flux * weight[some], cell[some], cells)
        sums.scan_moving[index] += np.bincount(cell[some], weight[some], cells)


def _rose(toward: np.ndarray, amounts: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    return angle_histogram(toward, amounts, axial=False, bins=360, groups=groups, group_count=count)


def _weigh(sums: _Sums, shares: np.ndarray) -> _Sums:
    """The sums of one cell that stands for them all."""
    weighed = _Sums(
        *(np.einsum("sc...,c->s...", part, shares)[:, None] for part in vars(sums).values())
    )
    weighed.times[:, 0, _PEAK] = sums.times[..., _PEAK].max(1)
    return weighed


def _pool(parts: list[_Sums]) -> _Sums:
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    return _weigh(_Sums(*(np.concatenate(field, 1) for field in fields)), np.ones(len(parts)))


def _per_time(totals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Means over the time with data; NaN where there is none."""
    known = np.where(times[..., _TIME] > 0, times[..., _TIME], np.nan)
    return totals / known.reshape(known.shape + (1,) * (totals.ndim - 2))


def _season_table(
    sums: _Sums, labels: list[str], cells: np.ndarray, bandwidth: float
) -> pd.DataFrame:
    stress, flux, drift = (sums.roses[:, :, index] for index in range(3))
    mean, modes = (
        mean_vector(_ANGLES, stress, axial=False),
        histogram_modes(stress, axial=False, bandwidth=bandwidth),
    )
    total_drift = _per_time(drift.sum(-1), sums.times)
    columns = {
        "stress_ratio": _per_time(stress.sum(-1), sums.times),
        "peak_ratio": np.where(sums.times[..., _TIME] > 0, sums.times[..., _PEAK], np.nan),
        "wind_mean_toward": mean.mean,
        "wind_resultant": mean.resultant,
        "wind_deviation": mean.deviation,
        "wind_primary_toward": modes.primary,
        "wind_secondary_toward": modes.secondary,
        "wind_modal_ratio": modes.ratio,
        **_flux_columns(flux, sums.times[..., _MOVING], sums.times),
        "drift_potential": total_drift,
        "resultant_drift": total_drift
        * np.nan_to_num(mean_vector(_ANGLES, drift, axial=False).resultant),
        "drift_toward": mean_vector(_ANGLES, drift, axial=False).mean,
    }
    index = pd.MultiIndex.from_product([labels, cells], names=["season", "cell"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)


def _factor_table(sums: _Sums, cells: np.ndarray) -> pd.DataFrame:
    columns = _flux_columns(sums.scan, sums.scan_moving, sums.times[-1:])
    index = pd.MultiIndex.from_product([THRESHOLD_FACTORS, cells], names=["factor", "cell"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)


def _flux_columns(flux: np.ndarray, moving: np.ndarray, times: np.ndarray) -> dict[str, np.ndarray]:
    resultant = mean_vector(_ANGLES, flux, axial=False)
    return {
        "moving": _per_time(moving, times),
        "flux": _per_time(flux.sum(-1), times),
        "resultant_toward": resultant.mean,
        "directionality": resultant.resultant,
        **{trend_column(model): trend_of_rose(flux, model) for model in MODELS},
    }


def trend_column(model: str) -> str:
    """The column that holds a model's predicted trend."""
    return model.replace("-", "_") + "_trend"
