"""Our OBDA lines against those of Vaz et al. (2015), on the two native Ganges tiles."""

import geopandas as gpd
import pandas as pd
from rasterio.transform import from_bounds

import dunelab as dl
from dunelab.datasets import fetch
from dunelab.datasets._ganges_objects import BOXES, CRS


def _placed(area: int, suffix: str) -> dl.Scene:
    scene = dl.open_scene(fetch(f"ganges/area0{area}{suffix}"))
    if scene.crs is not None:
        return scene
    return dl.open_scene(
        scene.path, crs=CRS, transform=from_bounds(*BOXES[area], *scene.shape[::-1])
    )


def ours_and_theirs(area: int) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    theirs = dl.read_lines(fetch(f"ganges/area0{area}_obda.png"), scene=_placed(area, ".png"))
    return dl.map_lines(_placed(area, "_ctx.tif")), theirs


def agreement() -> pd.DataFrame:
    """Scores at 2 px, and the number and median length of our lines."""
    rows = {}
    for area in (1, 2):
        ours, theirs = ours_and_theirs(area)
        score = dl.score_lines(ours, theirs, tolerance=14)
        rows[area] = {name: getattr(score, name) for name in ("precision", "recall", "f1")}
        rows[area] |= {"lines": len(ours), "median length": ours["length"].median()}
    return pd.DataFrame(rows).T.rename_axis("area")


if __name__ == "__main__":
    print(agreement().round(2).to_string())
