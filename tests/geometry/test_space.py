import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS

from dunelab._errors import InputError
from dunelab.geometry import _space
from dunelab.geometry._search import first_crossing, nearest_line
from dunelab.geometry._space import LineSet, to_space, trends

MARS = CRS("+proj=longlat +R=3396190")


def scribbles(random, count):
    walks = random.normal(0, 5, (count, 4, 2)).cumsum(1) + random.uniform(0, 200, (count, 1, 2))
    return shapely.linestrings(walks)


@given(st.integers(0, 1000), st.integers(1, 60), st.floats(0.1, 500))
def test_nearest_line_agrees_with_shapely(seed, count, reach):
    random = np.random.default_rng(seed)
    shapes, xy = scribbles(random, count), random.uniform(-50, 250, (200, 2))
    segments = LineSet(shapes, None).segments(np.arange(count))
    distance, line = nearest_line(segments, to_space(xy, None), reach)
    table = shapely.distance(shapely.points(xy)[:, None], shapes)
    near = table.min(1) <= reach
    np.testing.assert_allclose(distance, np.where(near, table.min(1), np.inf), atol=1e-9)
    np.testing.assert_array_equal(line, np.where(near, table.argmin(1), -1))


@given(st.integers(0, 1000))
def test_first_crossing_agrees_with_shapely(seed):
    random = np.random.default_rng(seed)
    shapes, xy, turn = (
        scribbles(random, 60),
        random.uniform(0, 200, (50, 2)),
        random.uniform(0, 7, 50),
    )
    heading = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    found = first_crossing(
        LineSet(shapes, None).segments(np.arange(60)),
        to_space(xy, None),
        heading,
        np.cross(heading, [0, 0, 1]),
        80,
        ignore=np.full(50, -1),
        max_angle=90,
    )
    rays = shapely.linestrings(np.stack([xy, xy + 80 * heading[:, :2]], 1))
    hits = shapely.intersection(rays, shapely.multilinestrings(shapes))
    expected = np.nan_to_num(shapely.distance(shapely.points(xy), hits), nan=np.inf)
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("crs", [MARS, CRS(4326)])
def test_lengths_and_trends_are_geodesic(crs):
    geod = crs.get_geod()
    end = geod.fwd(20, 60, 37, 900)[:2]
    lines = LineSet([shapely.LineString([(20, 60), end])], crs)
    first, last = lines.ends[:, 0, :3], lines.ends[:, 1, :3]
    assert lines.length[0] == pytest.approx(900, rel=1e-6)
    assert trends(last - first, first, crs)[0] == pytest.approx(37, abs=1e-4)


def test_a_line_over_the_date_line_goes_the_short_way():
    lines = LineSet([shapely.LineString([(179.99, 0), (-179.99, 0)])], MARS)
    assert lines.length[0] == pytest.approx(np.radians(0.02) * 3396190)


def test_blocks_hold_every_line_once_and_stay_small(monkeypatch):
    monkeypatch.setattr(_space, "BLOCK_SIZE", 100)
    lines = LineSet(scribbles(np.random.default_rng(0), 300), None)
    blocks = list(lines.blocks(2.0))
    assert sorted(np.concatenate(blocks)) == list(range(300))
    assert max(len(lines.segments(block).cut(2.0)) for block in blocks) <= 100


def test_untidy_geometries_keep_their_rows():
    texts = [
        None,
        "LINESTRING EMPTY",
        "MULTILINESTRING ((0 0, 1 0), (0 1, 2 1))",
        "LINESTRING (5 5, 5 5)",
        "LINESTRING Z (0 0 9, 0 0 3, 0 3 1)",
    ]
    lines = LineSet(shapely.from_wkt(texts), None)
    assert (lines.row.tolist(), lines.length.tolist()) == ([2, 2, 4], [1, 2, 3])


def test_what_is_no_line_on_the_planet_is_refused():
    with pytest.raises(InputError, match="Row 0 holds a Polygon"):
        LineSet([shapely.box(0, 0, 1, 1)], None)
    with pytest.raises(InputError, match="off the planet"):
        LineSet([shapely.LineString([(0, 5000), (1, 5000)])], MARS)
