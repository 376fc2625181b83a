import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dunelab._errors import InputError
from dunelab.geometry._circular import (
    angle_histogram,
    angular_difference,
    histogram_modes,
    mean_vector,
    trend_modes,
)


def test_mean_vector_agrees_with_scipy():
    angles = np.random.default_rng(0).normal(175, 20, 200)
    result = mean_vector(angles)
    assert result.mean == pytest.approx(stats.circmean(angles, high=180))
    assert result.variance == pytest.approx(stats.circvar(angles, high=180))
    assert result.deviation == pytest.approx(2 * stats.circstd(angles, high=180))
    assert mean_vector(angles, axial=False).mean == pytest.approx(stats.circmean(angles, high=360))


@pytest.mark.parametrize(("variance", "deviation"), [(0.41, 59.2), (0.5, 67.3), (0.57, 74.4)])
def test_deviation_is_that_of_the_papers_table_2(variance, deviation):
    result = mean_vector([0, 90], [2 - variance, variance])
    assert result.variance == pytest.approx(variance)
    assert result.deviation == pytest.approx(deviation, abs=0.5)


def test_opposed_angles_have_no_mean():
    assert np.isnan(mean_vector([0, 90]).mean)
    assert np.isnan(mean_vector([10, 190], axial=False).mean)


@given(st.floats(-720, 720), st.floats(70, 110), st.floats(0.1, 0.9))
def test_two_trends_are_found_wherever_they_lie(trend, apart, ratio):
    modes = trend_modes([trend, trend + apart], [1, ratio])
    assert 0 <= modes.primary < 180
    assert angular_difference(modes.primary, trend) < 0.02
    assert angular_difference(modes.secondary, trend + apart) < 0.05
    assert modes.ratio == pytest.approx(ratio, abs=0.002)


def test_modes_agree_with_a_plain_kernel_sum():
    random = np.random.default_rng(1)
    angles = np.r_[random.normal(20, 10, 300), random.normal(85, 10, 150)]
    weights = random.uniform(1, 5, 450)
    trends = np.arange(0, 180, 0.05)
    curve = np.exp(-0.5 * (((trends[:, None] - angles + 90) % 180 - 90) / 15) ** 2) @ weights
    peaks = np.flatnonzero((curve > np.roll(curve, 1)) & (curve > np.roll(curve, -1)))
    modes = trend_modes(angles, weights)
    assert [modes.primary, modes.secondary] == pytest.approx(trends[peaks], abs=0.06)
    assert modes.ratio == pytest.approx(curve[peaks[1]] / curve[peaks[0]], abs=0.001)


def test_one_noisy_trend_has_ratio_zero():
    modes = trend_modes(np.r_[np.random.default_rng(2).normal(0, 12, 300), 90])
    assert angular_difference(modes.primary, 0) < 2
    assert np.isnan(modes.secondary)
    assert modes.ratio == 0


def test_reversing_winds_are_two_directions_but_one_trend():
    winds = trend_modes([350, 170], [2, 1], axial=False)
    assert (winds.primary, winds.secondary, winds.ratio) == pytest.approx((350, 170, 0.5))
    assert trend_modes([350, 170], [2, 1]).ratio == 0


@pytest.mark.parametrize("angles", [[], [np.nan], np.arange(180)])
def test_no_preferred_angle_gives_no_mode(angles):
    assert np.isnan(trend_modes(angles).primary)
    assert np.isnan(mean_vector(angles).mean)


def test_many_nodes_and_accumulated_histograms_equal_single_calls():
    angles = np.random.default_rng(3).uniform(0, 360, (2, 3, 12))
    single = [[trend_modes(row, axial=False).primary for row in rows] for rows in angles]
    np.testing.assert_allclose(trend_modes(angles, axial=False).primary, single)
    halves = sum(angle_histogram(half, axial=False) for half in np.split(angles, 2, axis=-1))
    assert angular_difference(histogram_modes(halves, axial=False).primary, single).max() < 0.2
    grouped = angle_histogram(angles.ravel(), groups=np.arange(72) // 12, group_count=6)
    np.testing.assert_allclose(grouped, angle_histogram(angles).reshape(6, -1))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": [1, -1]}, "negative"),
        ({"weights": [1] * 3}, "shape"),
        ({"bandwidth": 0}, "band"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        trend_modes([1, 2], **options)
