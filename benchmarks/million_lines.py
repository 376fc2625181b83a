"""Time and memory of patterns, validation and their figures on very many synthetic lines.

Run `python -m benchmarks.million_lines [COUNT ...]`. Memory is the peak resident size of the
whole process, so compare it with the first row, which only holds the two tables of lines.
"""

import io
import sys
import threading
import time
from collections.abc import Callable, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import shapely
from matplotlib.figure import Figure
from rasterio import Affine

from dunelab import patterns, validation
from dunelab.io._opening import open_scene
from dunelab.io._scene import Scene
from dunelab.io._vectors import with_measures
from dunelab.plots import patterns as pattern_plots
from dunelab.plots import validation as validation_plots

CRS = "+proj=eqc +R=3396190"


def synthetic_lines(count: int, seed: int) -> tuple[gpd.GeoDataFrame, Scene]:
    """Lines of eight vertices and 140 m, in rows 100 m apart, a fifth of them slipfaces."""
    random = np.random.default_rng(seed)
    across = int(np.sqrt(2 * count))
    row, column = np.divmod(np.arange(count), across)
    starts = np.column_stack([100.0 * column + 50, 200.0 * row + 30])
    starts += random.normal(0, 10, starts.shape)
    steps = random.normal([0, 20], 3, (count, 8, 2))
    shapes = shapely.linestrings(starts[:, None] + steps.cumsum(1) - steps[:, :1])
    classes = np.where(np.arange(count) % 5, "dune", "slipface")
    lines = gpd.GeoDataFrame({"class": classes}, geometry=shapes, crs=CRS)
    side = 100.0 * (across + 2)
    transform = Affine(side / 1000, 0, 0, 0, -side / 1000, side)
    scene = open_scene(random.random((1000, 1000)), crs=CRS, transform=transform)
    return with_measures(lines, "m"), scene


def _tasks(count: int) -> dict[str, Callable[[], object]]:
    (lines, scene), (reference, _) = synthetic_lines(count, 0), synthetic_lines(count, 1)

    def save(figure: Figure) -> None:
        figure.savefig(io.BytesIO(), format="png")

    return {
        "holding both maps": lambda: None,
        "measure_pattern": lambda: patterns.measure_pattern(lines, scene=scene),
        "sample_grid and its map": lambda: save(
            pattern_plots.mode_maps(scene, patterns.sample_grid(lines, scene=scene))
        ),
        "crest_density": lambda: patterns.crest_density(lines, scene, radius=1500),
        "trend map": lambda: save(pattern_plots.trend_map(scene, lines)),
        "score_lines": lambda: validation.score_lines(lines, reference, 35),
        "compare_lines and its map": lambda: save(
            validation_plots.error_map(scene, validation.compare_lines(lines, reference, 35))
        ),
        "trend_differences": lambda: validation.trend_differences(lines, reference, scene=scene),
    }


def _measured(task: Callable[[], object]) -> dict[str, float]:
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.process_time()
    task()
    done.set()
    return {"seconds": time.process_time() - start, "megabytes": max(sizes) / 1e6}


def costs(counts: Sequence[int] = (100_000, 1_000_000)) -> pd.DataFrame:
    """CPU seconds and peak megabytes of each task, for each number of lines."""
    for task in _tasks(100).values():  # compile the searches
        task()
    rows = []
    for count in counts:
        for name, task in _tasks(count).items():
            rows.append({"task": name, "lines": count, **_measured(task)})
    return pd.DataFrame(rows).pivot_table(index="task", columns="lines", sort=False)


if __name__ == "__main__":
    chosen = [int(argument) for argument in sys.argv[1:]]
    print((costs(chosen) if chosen else costs()).round(1).to_string())
