"""Peak memory when a large synthetic wind file is compared with a small scene.

Run as `python -m benchmarks.wind_memory`. It needs 2 GB of disk in build/, which it frees.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import psutil
import shapely

from dunelab.datasets._synthetic_winds import write_grads
from dunelab.patterns import sample_grid
from dunelab.wind import compare_winds, read_winds

SIDE, CELL = 200, 0.03  # cells, and degrees: about 1.8 km on Mars
AXIS = 1 + CELL * np.arange(SIDE)


def measure_memory(
    folder: Path, megabytes: int = 2000, kinds: Sequence[str] = ("grads", "netcdf")
) -> pd.DataFrame:
    """Write each kind of file and compare it with a 12 km scene in a new process.

    Every byte of the file is u or v on one level, so only reading in windows can save memory.
    """
    rows = []
    for kind in kinds:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            path = write_large_file(Path(scratch), kind, megabytes)
            size = sum(file.stat().st_size for file in Path(scratch).iterdir())
            small_grid().to_file(path.with_name("grid.gpkg"))
            command = [sys.executable, "-m", "benchmarks.wind_memory", str(path)]
            output = subprocess.check_output(command, cwd=Path(__file__).parents[1])
        rows.append({"kind": kind, "file_mb": size / 1e6, **json.loads(output)})
    return pd.DataFrame(rows)


def write_large_file(folder: Path, kind: str, megabytes: int) -> Path:
    """A steady west wind, which builds the scene's north-south crests."""
    winds, steps = {"u10": 40.0, "v10": 0.0}, -(-megabytes * 10**6 // (8 * SIDE**2))
    if kind == "grads":
        fields = {name: np.full((SIDE, SIDE), speed) for name, speed in winds.items()}
        write_grads(folder / "winds.ctl", fields, steps, "Synthetic winds", spacing=CELL)
        return folder / "winds.ctl"
    with netCDF4.Dataset(folder / "winds.nc", "w") as file:
        for name, values in (("time", np.arange(steps)), ("lat", AXIS), ("lon", AXIS)):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        for name, speed in winds.items():
            dims, chunks = ("time", "lat", "lon"), (1, SIDE, SIDE)
            variable = file.createVariable(name, "f4", dims, chunksizes=chunks)
            for start in range(0, steps, 100):
                variable[start : min(start + 100, steps)] = speed
    return folder / "winds.nc"


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    if sys.platform == "linux":  # getrusage would report the parent's peak if that were higher
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def small_grid() -> gpd.GeoDataFrame:
    """The sampling grid of a 12 km field of straight crests."""
    crests = shapely.linestrings([[(x, 3.9), (x, 4.1)] for x in np.linspace(3.9, 4.1, 40)])
    return sample_grid(gpd.GeoDataFrame(geometry=crests, crs="+proj=longlat +R=3396190"))


def _compare(path: str) -> dict[str, float]:
    grid = gpd.read_file(Path(path).with_name("grid.gpkg"))
    before, start = _peak_megabytes(), time.process_time()
    misfit = float(compare_winds(read_winds(path), grid).score["misfit"])
    seconds = time.process_time() - start
    return {"before_mb": before, "peak_mb": _peak_megabytes(), "cpu_s": seconds, "misfit": misfit}


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(_compare(sys.argv[1])))
    else:
        Path("build").mkdir(exist_ok=True)
        print(measure_memory(Path("build").resolve()).round(1).to_string(index=False))
