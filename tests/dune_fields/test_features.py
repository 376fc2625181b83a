import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from dunelab._errors import InputError
from dunelab.dune_fields import _cells, describe_cells
from dunelab.io._opening import open_scene


def texture(shape, seed=0):
    noise = np.random.default_rng(seed).normal(size=shape)
    return (128 + 60 * ndimage.gaussian_filter(noise, 1)).round().astype("uint8")


def plain_histograms(pixels, rows, cols):
    down, across = (2 * part[rows, cols].ravel() for part in np.gradient(pixels.astype(float)))
    size, phase = np.hypot(across, down), np.degrees(np.arctan2(down, across)) % 180
    magnitudes = np.histogram(size, [*range(0, 44, 4), np.inf])[0]
    phases = np.histogram(phase[size > 0], range(0, 181, 20))[0]
    return np.concatenate([magnitudes, phases]) / len(size)


@given(st.integers(0, 1000), st.integers(8, 21))
def test_the_papers_features_are_the_histograms_of_a_block(seed, cell):
    pixels = texture((5 * cell, 5 * cell), seed)
    cells = describe_cells(open_scene(pixels), features="paper", cell=cell)
    spans = [slice(place * cell, (place + 1) * cell) for place in (1, 2, 3)]
    expected = [plain_histograms(pixels, rows, cols) for rows in spans for cols in spans]
    np.testing.assert_allclose(cells.features.iloc[12], np.concatenate(expected), atol=1e-6)


def test_histograms_are_right_beside_a_seam_between_windows():
    pixels = texture((120, 1200))
    cells = describe_cells(open_scene(pixels), features="paper")
    for col in (25, 26):  # A window ends at 1040 px.
        own = cells.features.filter(like="cell_4").iloc[30 + col]
        expected = plain_histograms(pixels, slice(40, 80), slice(40 * col, 40 * col + 40))
        np.testing.assert_allclose(own, expected, atol=1e-6)


def test_other_bit_depths_are_stretched_to_the_papers_bins():
    pixels = texture((80, 80))
    deep, faint = (
        describe_cells(open_scene(image), features="paper").features
        for image in (pixels * 64.0, pixels / 1024)
    )
    np.testing.assert_allclose(deep, faint, atol=1e-3)
    assert 0 < deep["magnitude_0_cell_4"].max() < 0.5
    assert deep["magnitude_10_cell_4"].max() < 0.9


@pytest.mark.parametrize("change", [np.rot90, np.transpose, np.fliplr])
def test_multiscale_features_ignore_turns_and_seams(change):
    pixels = texture((96, 1008))  # two windows, whose seam moves with the change
    before, after = (describe_cells(open_scene(each), cell=16) for each in (pixels, change(pixels)))
    order = change(np.arange(len(before)).reshape(6, 63)).ravel()
    np.testing.assert_allclose(after.features, before.features.iloc[order], atol=2e-4)


def test_oblique_stripes_look_like_straight_ones():
    rows, cols = np.mgrid[:200, :200]
    middles = []
    for turn in np.radians([0, 30, 45]):
        stripes = 100 + 30 * np.sin((cols * np.cos(turn) + rows * np.sin(turn)) * np.pi / 10)
        middles.append(describe_cells(open_scene(stripes)).features.iloc[12])
    for other in middles[1:]:
        names = ["gradient_1_block", "gradient_2_block", "coherence_1_block", "contrast_block"]
        np.testing.assert_allclose(other[names], middles[0][names], atol=0.05)


def test_multiscale_features_ignore_the_stretch():
    pixels = texture((100, 140))
    first, second = (
        describe_cells(open_scene(each), cell=20) for each in (pixels, pixels / 900 + 0.05)
    )
    np.testing.assert_allclose(first.features, second.features, atol=1e-3)


@pytest.mark.parametrize("features", ["paper", "multiscale"])
@given(st.integers(1, 70), st.integers(1, 70), st.integers(8, 30), st.floats(0, 1))
def test_any_size_and_any_nodata_give_finite_features(features, height, width, cell, hole):
    pixels = texture((height, width)).astype(float)
    pixels[: round(hole * height)] = np.nan
    cells = describe_cells(open_scene(pixels), features=features, cell=cell)
    assert np.isfinite(cells.features.to_numpy(float)).all()
    assert len(cells.squares) == len(cells) <= 2 * np.isfinite(pixels).sum() / cell**2


def test_bad_options_and_too_many_cells_are_refused(monkeypatch):
    scene = open_scene(texture((80, 80)))
    with pytest.raises(InputError, match="multiscale"):
        describe_cells(scene, features="hog")
    with pytest.raises(InputError, match="from 8"):
        describe_cells(scene, cell=0)
    monkeypatch.setattr(_cells, "MOST_CELLS", 99)
    with pytest.raises(InputError, match="larger cells"):
        describe_cells(scene, cell=8)
