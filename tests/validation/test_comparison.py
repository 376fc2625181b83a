import numpy as np
import pandas as pd
import pytest
import shapely

from dunelab.validation import (
    compare_lines,
    pattern_errors,
    point_accuracy,
    score_lines,
    share_within,
    trend_differences,
)
from tests.drawn_lines import frame, on_planet, square, stripes


def test_curve_and_buffer_widths_of_lines_at_known_offsets():
    reference = frame([(x, 0), (x, 100)] for x in (0, 100, 200, 300))
    lines = frame([(x, 0), (x, 100)] for x in (1, 103, 208, 340))
    result = compare_lines(lines, reference, 4)
    assert result.score.f1 == pytest.approx(score_lines(lines, reference, 4).f1) == 0.5
    np.testing.assert_allclose(result.curve.loc[[0.5, 1, 4, 12], "precision"], [0, 0.25, 0.5, 0.75])
    assert (result.buffer_width(0.45), result.buffer_width(0.7)) == pytest.approx((3, 8))
    assert np.isnan(result.buffer_width(0.9))
    places = {name: set(pieces[..., 0].ravel()) for name, pieces in result.pieces.items()}
    assert places == {"hit": {1, 103}, "missed": {200, 300}, "false": {208, 340}}


@pytest.mark.parametrize("place", [None, "equirectangular at 60"])
def test_matched_lines_by_hand(place):
    reference = frame([(x, 0), (x, 100)] for x in range(0, 500, 100)).assign(id=list("abcde"))
    lines = frame(
        [
            [(103, 100), (103, 0)],  # beside it, and drawn the other way
            [(0, 0), (0, 70)],  # short
            [(196, 0), (204, 100)],  # turned
            [(300, 0), (304, 50), (300, 100)],  # bent
            [(400, 0), (400, 20)],  # a fragment, which is no match
        ]
    )
    if place:
        lines, reference = on_planet(lines, place), on_planet(reference, place)
    matches = compare_lines(lines, reference, 5).matches
    assert matches["reference"].tolist() == list("bacd")
    expected = {
        "length_difference": [0, -30, np.hypot(8, 100) - 100, np.hypot(8, 100) - 100],
        "azimuth_difference": [0, 0, np.degrees(np.arctan(0.08)), 0],
        "relative_sinuosity": [1, 1, 1, np.hypot(8, 100) / 100],
        "longitudinal_rmse": [3, 30 / 3**0.5, 4 / 3**0.5, 4 / 3**0.5],
        "offset": [3, 0, 4 / 3**0.5, 4 / 3**0.5],
    }
    np.testing.assert_allclose(matches[list(expected)], pd.DataFrame(expected), atol=0.002)


def test_nothing_to_compare():
    for pair in [(frame([]), stripes()), (stripes(), frame([]))]:
        result = compare_lines(*pair, 5)
        assert (result.score.f1, len(result.matches), result.curve["f1"].max()) == (0, 0, 0)
        assert share_within(trend_differences(*pair, scene=square()))["nodes"].sum() == 0
        assert np.isnan(pattern_errors(*pair)["trend_error"])


def test_point_accuracy_of_bands_that_half_overlap():
    reference = stripes(0, 100)
    found = point_accuracy(
        reference.translate(10), reference, 10, within=square().footprint, count=20_000
    )
    expected = {
        "accuracy": 0.8,
        "false_positive": 0.1,
        "false_negative": 0.1,
        "blank_accuracy": 0.8,
    }
    assert found == pytest.approx(expected | {"kappa": 0.375}, abs=0.015)


def test_errors_of_trend_and_spacing():
    errors = pattern_errors(stripes(175, 40), stripes(7, 50), scene=square())
    assert errors == pytest.approx(
        {"trend_error": 12, "mode_error": 12, "spacing_error": -0.2}, abs=0.01
    )


def test_node_differences_and_their_shares():
    west = stripes(10, 20).clip(shapely.box(0, -1000, 500, 0)).assign(**{"class": "slipface"})
    east = stripes(150, 20).clip(shapely.box(500, -1000, 1000, 0)).assign(**{"class": "dune"})
    options = {"scene": square(), "spacing": 250, "radius": 120}
    table = trend_differences(pd.concat([west, east]), stripes(0, 20), **options)
    np.testing.assert_allclose(table["mean_trend"], np.where(table.geometry.x < 500, 10, 30))
    shares = share_within(table)
    assert shares.loc["mean_trend"].tolist() == [16, 0.5, 1]
    assert shares.loc["slipface_primary_mode"].tolist() == [8, 1, 1]
    assert shares.loc["secondary_mode", "nodes"] == 0


def test_nodes_need_three_lines_of_each_map_and_see_only_the_covered_part():
    options = {"scene": square(), "spacing": 1000}
    assert trend_differences(stripes()[9:11], stripes(), **options)["mean_trend"].isna().all()
    lines = pd.concat([stripes()[:10], stripes(60, 10).clip(shapely.box(501, -1000, 1000, 0))])
    table = trend_differences(lines, stripes(), within=shapely.box(0, -1000, 500, 0), **options)
    assert table["mean_trend"].tolist() == [0]
