import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from skimage.morphology import skeletonize

from dunelab._errors import InputError
from dunelab.geometry import _space
from dunelab.io._opening import open_scene
from dunelab.io._vectors import read_lines
from dunelab.validation import score_lines
from tests.drawn_lines import MARS, PLACES, frame, on_planet, stripes


def scribbles(seed):
    random = np.random.default_rng(seed)
    return frame(random.normal(0, 9, (30, 5, 2)).cumsum(1) + random.uniform(0, 150, (30, 1, 2)))


def test_the_papers_objects_against_the_manual_map(real_data):
    scene = open_scene(real_data / "ganges/area02.png")
    objects, manual = (
        read_lines(real_data / f"ganges/area02_{name}.png", scene=scene)
        for name in ("obda", "manual")
    )
    score = score_lines(objects, manual, tolerance=10)
    assert (score.precision, score.recall) == pytest.approx((0.40, 0.75), abs=0.02)


def pixel_steps(path):
    """A mask's skeleton as steps between neighbouring pixels, with no smoothing."""
    skeleton = np.pad(skeletonize(np.array(Image.open(path).convert("L")) > 127), 1)
    rows, columns = np.nonzero(skeleton)
    steps = []
    for down, across in [(0, 1), (1, 0), (1, 1), (1, -1)]:
        joined = skeleton[rows + down, columns + across]
        if down and across:
            joined &= ~skeleton[rows + down, columns] & ~skeleton[rows, columns + across]
        starts = np.column_stack([columns, rows])[joined]
        steps += list(shapely.linestrings(np.stack([starts, starts + np.array([across, down])], 1)))
    return gpd.GeoSeries(steps)


def test_the_same_maps_as_plain_skeletons_give_the_check_values(real_data):
    maps = [pixel_steps(real_data / f"ganges/area02_{name}.png") for name in ("obda", "manual")]
    score = score_lines(*maps, tolerance=10)
    assert (score.precision, score.recall) == pytest.approx((0.40, 0.75), abs=0.005)


def test_one_mapper_against_the_other(real_data):
    maps = [
        read_lines(real_data / f"gale_ripples/area1_{name}.shp") for name in ("silvestro", "vaz")
    ]
    assert score_lines(*maps, tolerance=0.506).f1 == pytest.approx(0.77, abs=0.005)


def test_a_case_worked_by_hand():
    score = score_lines(frame([[(0, 3), (40, 3)]]), frame([[(20, 0), (120, 0)]]), tolerance=5)
    assert (score.precision, score.recall) == pytest.approx((24 / 40, 24 / 100), abs=1e-4)
    assert score.f1 == pytest.approx(48 / 140, abs=1e-4)
    assert (score.mapped_length, score.reference_length) == pytest.approx((40, 100))


@given(st.integers(0, 1000), st.floats(0.5, 20))
def test_scores_agree_with_buffers(seed, tolerance):
    lines, reference = scribbles(seed), scribbles(seed + 1)
    score = score_lines(lines, reference, tolerance)
    for share, own, other in [
        (score.precision, lines, reference),
        (score.recall, reference, lines),
    ]:
        inside = own.intersection(other.buffer(tolerance, 32).union_all()).length.sum()
        assert share == pytest.approx(inside / own.length.sum(), abs=0.002)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("trend", [0, 90])
def test_the_tolerance_is_in_ground_metres(place, trend):
    reference = stripes(trend, 200)
    moved = reference.translate(*((10, 0) if trend == 0 else (0, 10)))
    lines, reference = on_planet(moved, place), on_planet(reference, place)
    assert score_lines(lines, reference, 10.05).f1 == pytest.approx(1)
    assert score_lines(lines, reference, 9.95).f1 == 0


def test_reference_and_area_may_be_in_other_crss():
    place, degrees = "equirectangular at 60", f"+proj=longlat {MARS}"
    lines, reference = on_planet(stripes(), place), on_planet(stripes()[:10], place).to_crs(degrees)
    west = on_planet(gpd.GeoSeries([shapely.box(0, -1000, 500, 0)]), place).to_crs(degrees)
    assert score_lines(lines, reference, 1).precision == pytest.approx(0.5, abs=0.001)
    assert score_lines(lines, reference, 1, within=west).f1 == pytest.approx(1)


def test_longitudes_may_be_on_another_turn():
    lines = on_planet(stripes(), "degrees over the date line")
    area = gpd.GeoSeries([shapely.box(-181, -56, -179, -54)], crs=lines.crs)
    assert score_lines(lines, lines.translate(-360), 1, within=area).f1 == pytest.approx(1)


def test_a_line_just_outside_the_area_still_counts_as_a_match():
    lines, reference = frame([[(11, 0), (11, 9)]]), frame([[(9, 0), (9, 9)]])
    assert score_lines(lines, reference, 2, within=shapely.box(0, 0, 10, 10)).recall == 1


def test_blocks_do_not_change_the_score(monkeypatch):
    whole = score_lines(scribbles(0), scribbles(1), 6)
    monkeypatch.setattr(_space, "BLOCK_SIZE", 500)
    assert score_lines(scribbles(0), scribbles(1), 6).f1 == pytest.approx(whole.f1)


def test_nothing_scores_zero_and_any_tolerance_works():
    for pair in [(frame([]), stripes()), (stripes(), frame([])), (frame([]), frame([]))]:
        assert score_lines(*pair, 5).f1 == 0
    assert score_lines(stripes(0), stripes(90), 1e9).f1 == pytest.approx(1)


def test_bad_input_is_named():
    mars, earth = on_planet(stripes(), "polar stereographic"), on_planet(stripes(), "UTM")
    for arguments, message in [
        ((mars, earth, 5), "different planets"),
        ((mars, stripes(), 5), "has none"),
        ((mars, mars, 0), "above 0"),
        ((mars, mars, np.nan), "above 0"),
        ((mars, "crests.shp", 5), "read_lines"),
    ]:
        with pytest.raises(InputError, match=message):
            score_lines(*arguments)
    with pytest.raises(InputError, match="polygons only"):
        score_lines(mars, mars, 5, within=mars)
