"""Time and peak memory of `dunelab map` as the image grows, up to a billion pixels.

`python -m benchmarks.scaling [METHOD]` needs a Unix and 4 GB of temporary disk.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.mosaics import write_mosaic

_SIDES = (3163, 10000, 31623)  # ten times the pixels at each step
_CHILD = """
import json, resource, sys, time
import dunelab as dl
image, output, method = sys.argv[1:]
scene = dl.open_scene(image, sun_azimuth=280)
dl.map_to_file(scene.crop((0, 0, 1100, 1100)), output, method)  # loads the compiled kernels
started, cpu = time.perf_counter(), time.process_time()
lines = dl.map_to_file(scene, output, method)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peak /= 2**20 if sys.platform == "darwin" else 2**10
print(json.dumps({"lines": lines, "seconds": time.perf_counter() - started,
                  "core seconds": time.process_time() - cpu, "peak MB": peak}))
"""


def scaling(method: str = "obda", sides: tuple[int, ...] = _SIDES) -> pd.DataFrame:
    """One row for each size, each measured in a new process."""
    rows = {}
    for side in sides:
        with tempfile.TemporaryDirectory() as folder:
            image = write_mosaic(Path(folder) / "mosaic.tif", side)
            command = [sys.executable, "-c", _CHILD, image, Path(folder) / "lines.gpkg", method]
            rows[round(side**2 / 1e6)] = json.loads(subprocess.check_output(command))
    table = pd.DataFrame(rows).T.rename_axis("Mpx")
    growth = table / table.shift()
    return table.assign(**{"time ratio": growth["seconds"], "memory ratio": growth["peak MB"]})


if __name__ == "__main__":
    print(scaling(*sys.argv[1:2]).round(2).to_string())
