"""Open NetCDF files lazily, and refuse those that are cut off."""

import math
from pathlib import Path

import xarray as xr

from dunelab._errors import InputError


def is_netcdf(head: bytes) -> bool:
    """Whether a file's first bytes are those of NetCDF 3 or 4."""
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def open_netcdf(path: Path) -> xr.Dataset:
    """Open with times left as numbers, because Mars models have calendars of their own."""
    try:
        dataset = xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
        )
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is cut off or is not NetCDF ({error}). Copy or download it again."
        ) from error
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    # The library reads the missing end of a classic file as zeros, which would pass for calms.
    least = sum(
        math.prod(part.encoding.get("original_shape", part.shape)) * part.encoding["dtype"].itemsize
        for part in dataset.variables.values()
    )
    if classic and path.stat().st_size < least:
        dataset.close()
        raise InputError(
            f"{path} is cut off: it has {path.stat().st_size:,} bytes of at least {least:,}. "
            "Copy or download it again."
        )
    return dataset
