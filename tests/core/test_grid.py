import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parsi.constants import EARTH_RADIUS, GRAVITY, R_DRY
from parsi.grid import standard_atmosphere as icao
from parsi.grid.domain import Domain
from parsi.grid.projection import Projection

projections = st.builds(Projection, st.sampled_from([1, -1]), st.floats(-180, 180))
latitudes, longitudes = st.floats(-30, 89), st.floats(-179, 179)


@given(projections, latitudes, longitudes)
def test_the_map_has_an_inverse(projection, lat, lon):
    lat *= projection.pole
    assert projection.to_sphere(*projection.to_plane(lat, lon)) == pytest.approx((lat, lon), abs=1e-9)


@given(projections, latitudes, longitudes, st.floats(0, 2 * np.pi))
def test_a_small_move_on_the_earth_is_turned_and_scaled_as_the_map_says(projection, lat, lon, bearing):
    lat *= projection.pole
    east, north = np.sin(bearing), np.cos(bearing)  # one metre
    degree = np.radians(EARTH_RADIUS)
    before = np.array(projection.to_plane(lat, lon))
    after = np.array(projection.to_plane(lat + north / degree, lon + east / degree / np.cos(np.radians(lat))))
    along = projection.to_grid_axes(east, north, lon)
    assert after - before == pytest.approx(projection.map_factor(*before) * np.array(along), abs=1e-4)
    assert projection.to_compass(*along, lon) == pytest.approx((east, north), abs=1e-12)


def test_the_1976_octagon():
    domain = Domain.octagon(61, 15.75, Projection())
    j, i = np.mgrid[:61, :61]
    np.testing.assert_array_equal(domain.depth(j, i) >= 0, abs(j - 30) + abs(i - 30) <= 42)
    assert domain.size == 3037
    assert domain.spacing * (1 + np.sin(np.radians(60))) / 2 == pytest.approx(300e3, rel=1e-4)


@given(st.integers(5, 60), st.floats(-30, 80))
def test_any_octagon_counts_its_points_and_meets_its_edge(half, edge):
    domain = Domain.octagon(2 * half + 1, edge, Projection())
    inside = domain.depth(*np.mgrid[: domain.rows, : domain.columns]) >= 0
    first, last = domain.row_ends()
    assert inside.sum() == domain.size
    np.testing.assert_array_equal(inside.sum(axis=1), last - first)
    assert domain.points(np.array(0), np.array(half)).lat == pytest.approx(edge, abs=1e-9)


def test_the_standard_atmosphere_is_hydrostatic_and_matches_the_tables():
    p, step = np.geomspace(1500, 105000, 200), 1e-5
    slope = (icao.height(p * np.exp(step)) - icao.height(p * np.exp(-step))) / (2 * step)
    np.testing.assert_allclose(-GRAVITY / R_DRY * slope, icao.temperature(p), rtol=1e-5)
    np.testing.assert_allclose(icao.height([1e5, 5e4, 2e4, 1e4]), [111, 5574, 11784, 16180], atol=0.6)
    np.testing.assert_allclose(icao.pressure(icao.height(p[p > 3e4])), p[p > 3e4])
