import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Geod

from dunelab import InputError
from dunelab.geometry._geodesy import (
    from_lonlat,
    ground_area,
    ground_steps,
    measure_lines,
    to_lonlat,
    transform_points,
)
from dunelab.geometry._lines import sample_lines

RADIUS = 3396190
DEGREE = np.pi * RADIUS / 180
DEGREES, PLATE = CRS(f"+proj=longlat +R={RADIUS}"), CRS(f"+proj=eqc +R={RADIUS}")


def test_a_diagonal_at_sixty_degrees_is_not_at_45():
    line = shapely.LineString([(-50, 60 * DEGREE - 50), (50, 60 * DEGREE + 50)])
    measured = measure_lines([line], PLATE).iloc[0]
    assert measured.azimuth == pytest.approx(np.degrees(np.arctan(0.5)), abs=1e-3)
    assert measured["length"] == pytest.approx(np.hypot(50, 100), rel=1e-5)


@given(st.floats(-180, 360), st.floats(-89, 89), st.floats(0, 179), st.floats(1, 20000))
def test_lengths_and_azimuths_equal_karneys_geodesics(lon, lat, azimuth, length):
    geod, crs = Geod(a=3396190, b=3376200), CRS("+proj=longlat +a=3396190 +b=3376200")
    ends = [geod.fwd(lon, lat, azimuth + turn, length / 2)[:2] for turn in (0, 180)]
    measured = measure_lines([shapely.LineString(ends)], crs).iloc[0]
    assert measured["length"] == pytest.approx(length, rel=1e-5)
    assert abs((measured.azimuth - azimuth + 90) % 180 - 90) < 1
    assert measured.sinuosity == pytest.approx(1)


def test_north_in_a_polar_map_points_at_the_pole():
    steps = ground_steps(100000, 0, CRS(f"+proj=stere +lat_0=90 +R={RADIUS}"))[0]
    np.testing.assert_allclose(steps, [[0, 1], [-1, 0]], atol=1e-3)


@pytest.mark.parametrize(("code", "lon"), [(49900, 10), (49901, -10), (49902, 10)])
def test_x_is_longitude_in_every_mars_crs(code, lon):
    crs = CRS(f"IAU_2015:{code}")
    assert to_lonlat(10, 20, crs) == pytest.approx((lon, 20))
    assert from_lonlat(lon, 20, crs) == pytest.approx((10, 20))


def test_planetographic_latitude_is_converted():
    _, lat = transform_points(0, 45, CRS("IAU_2015:49901"), CRS("IAU_2015:49900"))
    assert lat == pytest.approx(np.degrees(np.arctan((3376200 / 3396190) ** 2)))


def test_longitudes_take_the_turn_nearest_the_scene():
    assert transform_points(-45, 0, DEGREES, DEGREES, near_x=300)[0] == 315
    assert transform_points(181, 0, DEGREES, PLATE, near_x=180 * DEGREE)[0] == pytest.approx(
        181 * DEGREE
    )


def test_planets_do_not_mix():
    with pytest.raises(InputError, match="different planets"):
        transform_points(0, 0, DEGREES, CRS("EPSG:4326"))


def test_area_of_a_band_with_a_hole():
    band = shapely.box(0, 30, 10, 60) - shapely.box(2, 40, 4, 50)
    sine = lambda lat: np.sin(np.radians(lat))  # noqa: E731
    expected = RADIUS * DEGREE * (10 * (sine(60) - sine(30)) - 2 * (sine(50) - sine(40)))
    assert ground_area([band], DEGREES) == pytest.approx([expected], rel=1e-4)


@given(st.integers(0, 10**6), st.floats(0.1, 9))
def test_samples_equal_shapelys_interpolation(seed, spacing):
    lines = shapely.linestrings(np.random.default_rng(seed).integers(0, 4, (6, 4, 2)))
    samples = sample_lines(lines, spacing)
    for index, line in enumerate(lines):
        mine = samples.line == index
        along = (np.arange(mine.sum()) + 0.5) * samples.weight[mine]
        expected = shapely.get_coordinates(shapely.line_interpolate_point(line, along))
        np.testing.assert_allclose(samples.xy[mine], expected, atol=1e-9)
        assert samples.weight[mine].sum() == pytest.approx(line.length)
