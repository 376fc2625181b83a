"""Where an image lies: from its file, and from what the user says."""

import re
import warnings
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio import Affine

from dunelab._errors import InputError, InputWarning


def parse_crs(crs: Any, name: str) -> CRS | None:
    """A pyproj CRS from anything that names one. A local system counts as none."""
    if not crs:
        return None
    try:
        parsed = CRS.from_user_input(crs)
    except CRSError as error:
        raise InputError(
            f"{name}: {crs!r} is not a CRS. Give a code such as 'IAU_2015:49910', WKT or a "
            "PROJ string."
        ) from error
    if parsed.is_compound:
        parsed = parsed.sub_crs_list[0]
    return None if parsed.ellipsoid is None else parsed


def file_placement(dataset: Any, name: str, crs_given: bool) -> tuple[Affine | None, CRS | None]:
    """The transform and CRS that a dataset declares."""
    if dataset.transform.is_identity:
        if dataset.gcps[0] or dataset.rpcs:
            option = "" if dataset.gcps[0] else "-rpc "
            raise InputError(
                f"{name} is placed by control points alone. Warp it to a map grid first: "
                f'gdalwarp {option}-r cubic "{name}" warped.tif'
            )
        return None, None
    crs = parse_crs(dataset.crs and dataset.crs.to_wkt(version="WKT2_2019"), name)
    if crs is not None and not crs_given:
        _warn_of_misplaced_parallel(crs, name)
        crs = _without_zero_scale(crs, name)
    return dataset.transform, crs


def _without_zero_scale(crs: CRS, name: str) -> CRS:
    """Some writers leave a projection's scale factor at 0, which no map can have."""
    text, found = re.subn(r'("Scale factor at natural origin"),0,', r"\1,1,", crs.to_wkt())
    if found:
        message = f"{name} gives its projection a scale factor of 0, which is read as 1."
        warnings.warn(message, InputWarning, stacklevel=4)
    return CRS(text) if found else crs


def _warn_of_misplaced_parallel(crs: CRS, name: str) -> None:
    operation = crs.coordinate_operation
    if operation is None or not re.search("Equidistant Cyl|Equirect", operation.method_name):
        return
    values = {parameter.name: parameter.value for parameter in operation.params}
    origin = values.get("Latitude of natural origin", 0)
    if origin and not values.get("Latitude of 1st standard parallel", 0):
        warnings.warn(
            f"{name} gives {origin:g}° as its latitude of origin and no standard parallel. Older "
            "HiRISE files swap the two, which misplaces the image and skews its azimuths. If "
            f"this is one, pass crs= with +lat_ts={origin:g} +lat_0=0.",
            InputWarning,
            stacklevel=4,
        )


def settle_placement(
    transform: Affine | None, crs: CRS | None, pixel_size: float | None, name: str
) -> tuple[Affine, str]:
    """The transform to use, and the unit of length."""
    if pixel_size is not None and not (np.isfinite(pixel_size) and pixel_size > 0):
        raise InputError(f"{name}: pixel_size must be metres above 0, not {pixel_size}.")
    if transform is None:
        if crs is not None:
            raise InputError(
                f"{name} has no position, so a CRS cannot place it. Add a world file, or leave "
                "out crs and give pixel_size."
            )
        size = pixel_size or 1.0
        return Affine(size, 0, 0, 0, -size, 0), "m" if pixel_size else "px"
    if transform.is_degenerate:
        raise InputError(f"{name} has a pixel size of zero. Repair its georeferencing.")
    size = abs(transform.determinant) ** 0.5
    if crs is None and size < 0.02 and abs(transform.c) <= 360 and abs(transform.f) <= 90:
        raise InputError(
            f"{name} seems to be placed in degrees, but names no CRS. Give one, such as "
            "crs='EPSG:4326' for Earth or crs='IAU_2015:49900' for Mars."
        )
    return transform, "m"
