import tracemalloc

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from rasterio import Affine

from dunelab._errors import InputError
from dunelab.geometry._circular import mean_vector, trend_modes
from dunelab.geometry._geodesy import ground_vectors, measure_lines
from dunelab.io._opening import open_scene
from dunelab.io._vectors import read_features, write_features
from dunelab.patterns import sample_grid
from tests.drawn_lines import MARS, PLACES, frame, on_planet, square, stripes


def test_nodes_agree_with_clipping_each_circle():
    random = np.random.default_rng(0)
    starts = random.uniform([0, -1000], [1000, 0], (300, 1, 2))
    lines = frame(starts + random.normal([20, 50], 40, (300, 2, 2)).cumsum(1))
    grid = sample_grid(lines, scene=square(), spacing=340)
    assert len(grid) == 9
    for node in grid.itertuples():
        circle = node.geometry.buffer(255, 128)
        parts = measure_lines(lines.clip(circle).geometry, None)
        expected = mean_vector(parts.azimuth, parts["length"])
        assert node.count == pytest.approx(len(parts), abs=2)
        assert node.total_length == pytest.approx(parts["length"].sum(), rel=0.01)
        assert (node.mean_trend, node.deviation) == pytest.approx(
            (expected.mean, expected.deviation), abs=1
        )
        assert node.primary_mode == pytest.approx(
            trend_modes(parts.azimuth, parts["length"]).primary, abs=1.5
        )
        assert node.area == pytest.approx((circle & square().footprint).area, rel=0.01)


def test_slipfaces_have_their_own_columns_and_the_grid_survives_a_file(tmp_path):
    faces, others = stripes(170, 80).assign(**{"class": "slipface"}), stripes(70, 20)
    grid = sample_grid(pd.concat([faces, others]), scene=square(), spacing=500)
    columns = [
        "primary_mode",
        "secondary_mode",
        "spacing",
        "slipface_mean_trend",
        "slipface_spacing",
    ]
    np.testing.assert_allclose(grid[columns], [[70, 170, 20, 170, 80]] * 4, atol=0.05)
    np.testing.assert_allclose(grid["modal_ratio"], 0.25, atol=0.02)
    write_features(grid, tmp_path / "grid.gpkg")
    pd.testing.assert_frame_equal(read_features(tmp_path / "grid.gpkg")[columns], grid[columns])


@pytest.mark.parametrize("place", PLACES)
def test_the_grid_is_square_on_the_ground_in_any_crs(place):
    grid = sample_grid(on_planet(stripes(120, 20), place), spacing=250)
    xy = grid.get_coordinates().to_numpy()
    steps = ground_vectors(xy[[0, 0]], xy[[1, 4]], grid.crs)
    assert len(grid) == 16
    np.testing.assert_allclose(steps, [[250, 0], [0, -250]], atol=0.3)
    np.testing.assert_allclose(grid[["mean_trend", "spacing"]], [[120, 20]] * 16, atol=0.06)
    np.testing.assert_allclose(grid["spacing_by_area"], 20, rtol=0.03)


def test_trends_round_the_pole_are_from_each_nodes_own_north():
    crs = f"+proj=stere +lat_0=90 {MARS}"
    scene = open_scene(np.ones((100, 100)), crs=crs, transform=Affine(10, 0, -500, 0, -10, 500))
    lines = stripes(0, 20).translate(-500, 500).set_crs(crs)
    grid = sample_grid(lines, scene=scene, spacing=250)
    to_pole = np.degrees(np.arctan2(-grid.geometry.x, -grid.geometry.y))
    assert len(grid) >= 16
    np.testing.assert_allclose(grid["mean_trend"], -to_pole % 180, atol=0.01)


@pytest.mark.parametrize(("pixel", "spacing"), [(1000, 2000), (150, 2000), (30, 400), (1, 10)])
def test_the_default_is_the_papers_but_smaller_for_a_small_scene(pixel, spacing):
    grid = sample_grid(frame([]), scene=open_scene(np.ones((100, 100)), pixel_size=pixel))
    assert (grid["node_spacing"][0], grid["radius"][0]) == (spacing, 0.75 * spacing)
    assert grid["count"].sum() == 0


def test_nodata_gets_no_nodes_and_nothing_gives_an_empty_grid():
    pixels = np.ones((100, 100))
    pixels[:, 30:70] = np.nan
    grid = sample_grid(stripes(), scene=open_scene(pixels, pixel_size=10), spacing=100)
    assert not grid.geometry.x.between(400, 600).any()
    assert sample_grid(frame([])).empty
    assert sample_grid(frame([]), scene=open_scene(pixels * np.nan)).empty


def test_nodes_of_ones_own():
    nodes = gpd.GeoSeries(shapely.points([(500, -500), (9000, 0)]))
    grid = sample_grid(stripes(0, 50), nodes=nodes, radius=60)
    assert grid["count"].tolist() == [2, 0]
    assert grid["total_length"][0] == pytest.approx(4 * np.sqrt(60**2 - 25**2), abs=2.4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spacing": 0.001}, "1,000,000,000,000 nodes.*Set the spacing to 1.556"),
        ({"spacing": 1}, "1,000,000 nodes, and the limit is 500,000"),
        ({"spacing": -5}, "above 0"),
        ({"spacing": 10, "radius": 500}, "Raise the spacing"),
        ({"nodes": gpd.GeoSeries([shapely.Point(0, 0)])}, "need a radius"),
        ({"nodes": gpd.GeoSeries([shapely.box(0, 0, 1, 1)]), "radius": 1}, "not all points"),
    ],
)
def test_impossible_grids_are_refused_before_they_are_built(options, message):
    lines, scene = stripes(), square()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            sample_grid(lines, scene=scene, **options)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_a_polar_cap_in_degrees_gets_a_grid_but_a_whole_planet_does_not():
    crs = f"+proj=longlat {MARS}"
    nothing = frame([]).set_crs(crs)
    cap = open_scene(np.ones((10, 360)), crs=crs, transform=Affine(1, 0, 0, 0, -0.1, 90))
    grid = sample_grid(nothing, scene=cap, spacing=10_000)
    expected = np.pi * (np.radians(1) * 3396190 + 5000) ** 2 / 10_000**2
    assert len(grid) == pytest.approx(expected, rel=0.1)
    planet = open_scene(np.ones((180, 360)), crs=crs, transform=Affine(1, 0, 0, 0, -1, 90))
    with pytest.raises(InputError, match="too much of the planet"):
        sample_grid(nothing, scene=planet)
