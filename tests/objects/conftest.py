import geopandas as gpd
import numpy as np
import pytest
import shapely
from rasterio import Affine

from dunelab.io._opening import open_scene
from dunelab.objects import Labels

MARS = "+proj=sinu +lon_0=-45 +R=3396190"


@pytest.fixture(scope="session")
def scene():
    """100 x 100 pixels of 10 m, from x = -500 to 500 and y = 0 to 1000."""
    return open_scene(np.ones((100, 100)), crs=MARS, transform=Affine(10, 0, -500, 0, -10, 1000))


@pytest.fixture
def make_lines(scene):
    def make(*paths, **columns):
        shapes = [shapely.LineString(path) for path in paths]
        return gpd.GeoDataFrame(
            {"id": range(len(shapes)), **columns}, geometry=shapes, crs=scene.crs
        )

    return make


@pytest.fixture
def lines(make_lines):
    """Five upright lines, 400 m long and 100 m apart."""
    return make_lines(*([(x + 0.5, 100), (x + 0.5, 500)] for x in range(-200, 300, 100)))


@pytest.fixture
def labels(lines, scene, tmp_path):
    return Labels(lines, tmp_path / "labels" / "objects.csv", scene)


@pytest.fixture
def reopen(labels):
    """The same file in a new kernel, perhaps after a new segmentation."""
    return lambda objects=labels.objects: Labels(objects, labels.path, labels.scene)


@pytest.fixture
def field(make_lines):
    """300 synthetic lines whose class follows from two descriptors, and those classes."""
    random = np.random.default_rng(0)
    codes = random.integers(3, size=300)
    starts = [(x, y) for x in range(-490, 500, 50) for y in range(10, 900, 60)]
    lines = make_lines(
        *([(x, y), (x, y + 30)] for x, y in starts),
        length=np.exp(4 + (codes > 0) + random.normal(0, 0.15, 300)),
        slope_mean=10 + 15 * (codes == 2) + random.normal(0, 2, 300),
        noise_mean=random.normal(size=300),
        azimuth=codes * 60.0,
    )
    return lines, np.array(["non_dune", "dune", "slipface"])[codes]
