import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from dunelab.geometry import _space
from dunelab.geometry._circular import angular_difference, mean_vector
from dunelab.io._opening import open_scene
from dunelab.patterns import crest_density, measure_pattern, split_by_trend
from tests.drawn_lines import PLACES, frame, on_planet, square, stripes


def measure(lines, **options):
    return measure_pattern(lines, **options).iloc[0]


@given(st.floats(0, 179.9), st.integers(20, 90))
def test_stripes_give_their_trend_and_spacing_and_no_defect(trend, spacing):
    found = measure(stripes(trend, spacing), scene=square())
    assert angular_difference(found.mean_trend, trend) < 1e-6
    assert angular_difference(found.primary_mode, trend) < 0.02
    assert (found.spacing, found.sinuosity) == pytest.approx((spacing, 1))
    assert found.spacing_by_area == pytest.approx(spacing, rel=0.05)
    assert (found.terminations, found.modal_ratio) == (0, 0)


@pytest.mark.parametrize("place", PLACES)
def test_measures_are_true_on_the_ground_in_any_crs(place):
    lines = stripes(30)
    found = measure(on_planet(lines, place))
    assert found.mean_trend == pytest.approx(30, abs=0.01)
    assert (found.spacing, found.total_length) == pytest.approx(
        (50, lines["length"].sum()), rel=1e-4
    )
    assert found.area == pytest.approx(measure(lines).area, rel=1e-3)


def test_table_2_by_hand():
    found = measure(frame([[(0, 0), (0, 30)], [(5, 0), (15, 0)]]))
    assert (found["count"], found.mean_length, found.mean_trend) == (2, 20, 0)
    assert (found.variance, found.deviation) == pytest.approx((0.5, 67.46), abs=0.01)


def test_wavy_crests_keep_their_wavelength():
    y = np.linspace(0, -1000, 401)
    lines = frame(
        np.column_stack([x + 12 * np.sin(y * np.pi / 50), y]) for x in range(25, 1000, 50)
    )
    found = measure(lines, scene=square())
    assert found.spacing == pytest.approx(50, rel=0.01)
    assert found.sinuosity == pytest.approx(1.129, abs=0.002)  # the elliptic integral


def test_rings_have_a_spacing_but_no_trend_or_end():
    lines = frame(
        shapely.Point(500, -500).buffer(r, 64).exterior.coords for r in range(40, 440, 40)
    )
    found = measure(lines, scene=square())
    assert found.spacing == pytest.approx(40, rel=0.01)
    assert np.isnan(found.mean_trend)
    assert (found.terminations, found.junctions) == (0, 0)


def test_gaps_add_pairs_of_terminations_but_leave_the_spacing():
    xs = range(25, 1000, 50)
    upper = [[(x, 0), (x, -100 - x * 7 % 700)] for x in xs]
    lower = [[(x, -160 - x * 7 % 700), (x, -1000)] for x in xs]
    found = measure(frame(upper + lower), scene=square())
    assert (found.terminations, found.junctions, found.spacing) == (40, 0, pytest.approx(50))
    assert found.defect_density == pytest.approx(20 / (20 * 940))


@pytest.mark.parametrize(
    ("paths", "terminations", "junctions"),
    [
        ([[(500, 0), (500, -1000)], [(500, -500), (560, -300)]], 1, 1),  # a branch
        ([[(500, 0), (500, -500)], [(500, -500), (500, -1000)], [(501, -500), (560, -300)]], 1, 1),
        ([[(500, 0), (500, -500)], [(500, -502), (500, -1000)]], 0, 0),  # one crest, in two parts
        ([[(400, -400), (600, -600)], [(400, -600), (600, -400)]], 4, 0),  # a crossing
        ([[(500, -500), (500, -502)]], 2, 0),  # shorter than the snap
    ],
)
def test_kinds_of_end(paths, terminations, junctions):
    found = measure(frame(paths), scene=square(), snap=5)
    assert (found.terminations, found.junctions) == (terminations, junctions)


def test_ends_at_nodata_are_no_defects():
    pixels = np.ones((500, 500))
    pixels[200:300] = np.nan
    halves = [[(x, top), (x, top - 400)] for x in range(25, 1000, 50) for top in (0, -600)]
    found = measure(frame(halves), scene=open_scene(pixels, pixel_size=2))
    assert (found.terminations, found.area, found.spacing_by_area) == (0, 800_000, 50)
    assert measure(frame(halves), scene=square()).terminations == 40


def test_crossing_sets_are_measured_apart():
    lines = pd.concat([stripes(10, 40), stripes(95, 90)], ignore_index=True)
    found = [measure(part) for part in split_by_trend(lines).values()]
    np.testing.assert_allclose(
        [[row.mean_trend, row.spacing] for row in found], [[10, 40], [95, 90]]
    )
    assert measure(lines).modal_ratio == pytest.approx(40 / 90, abs=0.01)
    assert split_by_trend(lines, min_ratio=0.6) == split_by_trend(stripes(10)) == {}


def test_each_polygon_gets_a_row_for_the_parts_inside_it():
    east = stripes(90, 20).assign(geometry=lambda lines: lines.translate(2000))
    lines = pd.concat([stripes(0, 50), east])
    boxes = [(0, -500, 500, 0), (2000, -1000, 3000, 0), (5000, 0, 6000, 10)]
    polygons = gpd.GeoSeries([*(shapely.box(*box) for box in boxes), None], index=list("abcd"))
    table = measure_pattern(lines, within=polygons)
    assert table["count"].to_dict() == {"a": 10, "b": 50, "c": 0, "d": 0}
    np.testing.assert_allclose(table["total_length"], [5000, 50_000, 0, 0], rtol=0.005)
    np.testing.assert_allclose(table["spacing"], [50, 20, np.nan, np.nan])
    np.testing.assert_allclose(table["mean_trend"], [0, 90, np.nan, np.nan])
    assert table.loc["a", "mean_length"] == pytest.approx(1000)
    assert measure_pattern(lines, within=polygons.iloc[:0]).empty


def test_blocks_do_not_change_the_result(monkeypatch):
    random = np.random.default_rng(0)
    starts = random.uniform([0, -1000], [1000, 0], (600, 1, 2))
    lines = frame(starts + random.normal([3, 15], 4, (600, 5, 2)).cumsum(1))
    whole = measure(lines, snap=3)
    assert whole.mean_trend == pytest.approx(mean_vector(lines.azimuth, lines["length"]).mean)
    monkeypatch.setattr(_space, "BLOCK_SIZE", 300)
    parts = measure(lines, snap=3)
    sampled = ["spacing", "spacing_low", "spacing_high"]
    np.testing.assert_allclose(parts.drop(sampled), whole.drop(sampled), rtol=1e-5)
    np.testing.assert_allclose(parts[sampled], whole[sampled], rtol=0.04)


@pytest.mark.parametrize("scene", [None, square()])
def test_no_lines_and_one_line(scene):
    nothing, one = (
        measure(frame([]), scene=scene),
        measure(frame([[(9, -9), (9, -99)]]), scene=scene),
    )
    assert (nothing["count"], nothing.total_length, one.total_length) == (0, 0, 90)
    assert np.isnan([nothing.mean_trend, nothing.spacing, one.spacing]).all()


def test_density_is_length_over_area_up_to_the_edge_and_beside_nodata():
    pixels = np.ones((500, 500))
    pixels[:, :100] = np.nan
    lines = stripes(90, 20).clip(shapely.box(200, -1000, 1000, 0))
    density = crest_density(lines, open_scene(pixels, pixel_size=2), radius=100).read()
    assert np.isnan(density[:, :50]).all()
    np.testing.assert_allclose(density[:, 50:], 1 / 20, rtol=0.05)
