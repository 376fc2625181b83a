"""Writing GeoPackages and shapefiles."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from dunelab._errors import InputError
from dunelab.io._files import FORMAT_VERSION, PathLike, cannot_write, replacing

_DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile"}


def write_features(frame: pd.DataFrame, path: PathLike, *, layer: str | None = None) -> None:
    """Write a GeoPackage or shapefile, whole or not at all."""
    write_batches([frame], path, layer=layer)


def check_vector_suffix(path: PathLike) -> str:
    """The driver for an output file, or a refusal of a format that would lose its CRS."""
    if Path(path).suffix.lower() not in _DRIVERS:
        raise InputError(f"Cannot write {path}: use .gpkg or .shp, which keep a Mars CRS.")
    return _DRIVERS[Path(path).suffix.lower()]


def write_batches(
    batches: Iterable[pd.DataFrame],
    path: PathLike,
    *,
    layer: str | None = None,
    metadata: Mapping[str, str] | None = None,
) -> int:
    """Stream frames with the same columns into one file, and count their rows."""
    is_shapefile = check_vector_suffix(path) != "GPKG"
    count = 0
    with replacing(path) as temporary:
        for frame in batches:
            if len(frame) or not count:
                write_layer(
                    frame, temporary, layer, target=path, append=count > 0, metadata=metadata
                )
            count += len(frame)
        _check_written(temporary, count, path)
    if is_shapefile:  # an index of the old shapes would hide the new ones
        for suffix in (".qix", ".sbn", ".sbx"):
            Path(path).with_suffix(suffix).unlink(missing_ok=True)
    return count


def write_layer(
    frame: pd.DataFrame,
    path: Path,
    layer: str | None,
    *,
    target: PathLike,
    append: bool = False,
    metadata: Mapping[str, str] | None = None,
) -> None:
    """Write or extend one layer in place. `target` is the name that messages give."""
    options: dict[str, Any] = {
        "layer": layer,
        "driver": check_vector_suffix(path),
        "append": append,
    }
    if options["driver"] == "GPKG" and not append:
        own = {"dunelab_format_version": str(FORMAT_VERSION), **(metadata or {})}
        options["layer_metadata"] = own | (
            {"unit": frame.attrs["unit"]} if "unit" in frame.attrs else {}
        )
        options["dataset_options"] = {"VERSION": "1.3"}  # older QGIS warns of 1.4
    try:
        with _reproducible(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_dataframe(frame, path, **options)
    except (DataSourceError, DataLayerError) as error:
        raise cannot_write(target, error) from error


def _check_written(path: Path, count: int, target: PathLike) -> None:
    """GDAL only logs a disk that fills while it closes a file."""
    try:
        info = pyogrio.read_info(path, force_feature_count=True)
        is_indexed = info["driver"] != "GPKG" or info["capabilities"]["fast_spatial_filter"]
        if info["features"] != count or (count and not is_indexed):
            raise DataLayerError("it came out incomplete")
    except (DataSourceError, DataLayerError) as error:
        raise cannot_write(target, error) from error


@contextmanager
def _reproducible() -> Iterator[None]:
    """Fix a GeoPackage's time stamp, so that equal results have equal checksums."""
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
