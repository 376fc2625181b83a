import geopandas as gpd
import numpy as np
import pytest
import shapely

from dunelab._errors import InputError
from dunelab.io._opening import open_scene
from dunelab.io._vectors import write_features
from dunelab.validation import clip_lines, score_lines, scored_area
from tests.drawn_lines import frame, square, stripes


def test_a_partial_reference_is_pointed_out_and_its_hull_can_be_scored():
    lines, reference = stripes(), stripes()[:5]
    area, note = scored_area(square(), reference)
    assert "span only 20%" in note
    assert score_lines(lines, reference, 5, within=area).precision == pytest.approx(0.25)
    area, note = scored_area(square(), reference, coverage="hull", margin=5)
    assert "21% of the scene" in note
    assert score_lines(lines, reference, 5, within=area).f1 == pytest.approx(1)
    assert "span only" not in scored_area(square(), lines)[1]


def test_reference_lines_over_nodata_or_off_the_image_are_not_misses():
    pixels = np.ones((250, 500))
    pixels[:, 250:] = np.nan
    area, _ = scored_area(open_scene(pixels, pixel_size=2), stripes())
    found = stripes().clip(shapely.box(0, -500, 500, 0))
    assert score_lines(found, stripes(), 5, within=area).recall == pytest.approx(1)


def test_a_file_of_polygons_wins(tmp_path):
    path = tmp_path / "traced part.gpkg"
    write_features(gpd.GeoDataFrame(geometry=[shapely.box(-500, -500, 500, 500)]), path)
    area, note = scored_area(square(), stripes(), polygons=path, coverage="hull")
    assert area.area.sum() == 250_000
    assert note == "Only traced part.gpkg is scored: 25% of the scene."


def test_an_area_that_encloses_nothing_is_refused():
    with pytest.raises(InputError, match="reference_area"):
        scored_area(square(), stripes()[:1], coverage="hull")


def test_clipped_lines_are_measured_afresh():
    paths = [[(1, 1), (1, 5)], [(-5, 2), (5, 2), (5, 30)], [(20, 0), (30, 0)], [(10, 5), (15, 5)]]
    parts = clip_lines(frame(paths), shapely.box(0, 0, 10, 10))
    np.testing.assert_allclose(parts[["length", "azimuth"]], [[4, 0], [13, 32.005]], atol=0.001)
    assert clip_lines(frame([]), shapely.box(0, 0, 1, 1)).empty
