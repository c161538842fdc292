"""Idealised cases for the shallow-water equations.

They are written for the northern hemisphere, with angles in radians, and are mirrored on a southern map.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from parsi.arrays import Array
from parsi.constants import DAY, EARTH_RADIUS, GRAVITY, ROTATION
from parsi.initial.cases import DryColumns


@dataclass
class Layer(DryColumns):
    """One layer of fluid, which gives the same answer at every pressure."""

    surface: Array  # m
    eastward: Array  # m/s

    def height(self, pressure: Array) -> Array:
        return self.surface + 0 * pressure

    def wind(self, pressure: Array) -> tuple[Array, Array]:
        return self.eastward + 0 * pressure, self.uniform(0 * pressure)


@dataclass
class ZonalFlow:
    """Case 2 of Williamson et al. (1992): steady solid-body rotation about the earth's axis."""

    pole: int  # +1 on a northern map and -1 on a southern one

    speed = 2 * np.pi * EARTH_RADIUS / (12 * DAY)  # at the equator, m/s
    equator_height = 2.94e4 / GRAVITY  # m

    def eastward(self, lat: Array) -> Array:
        return self.speed * np.cos(lat)

    def surface(self, lat: Array, lon: Array) -> Array:
        fall = (EARTH_RADIUS * ROTATION + self.speed / 2) * self.speed / GRAVITY
        return self.equator_height - fall * np.sin(lat) ** 2

    def ground(self, lat: Array, lon: Array) -> Array:
        return np.zeros_like(lat)

    def angles(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        return np.radians(self.pole * lat), np.radians(lon)

    def columns(self, lat: Array, lon: Array) -> Layer:
        north, east = self.angles(lat, lon)
        return Layer(lat, lon, self.surface(north, east), self.eastward(north))

    def orography(self, lat: Array, lon: Array) -> Array:
        return self.ground(*self.angles(lat, lon))

    def land(self, lat: Array, lon: Array) -> Array:
        return np.zeros_like(lat)


class Mountain(ZonalFlow):
    """Case 5 of Williamson et al. (1992): a gentler flow meets a cone 2000 m high at 30N, 90W."""

    speed = 20.0
    equator_height = 5960.0

    def ground(self, lat: Array, lon: Array) -> Array:
        distance = np.hypot(lat - np.pi / 6, lon + np.pi / 2)
        return 2000 * np.maximum(1 - distance / (np.pi / 9), 0)


JET_SPEED, JET_SOUTH, JET_NORTH = 80.0, np.pi / 7, np.pi / 2 - np.pi / 7
JET_MEAN_DEPTH = 1.0e4  # m, over the globe
BUMP_HEIGHT, BUMP_LATITUDE, BUMP_LENGTH, BUMP_WIDTH = 120.0, np.pi / 4, 1 / 3, 1 / 15


class BarotropicJet(ZonalFlow):
    """Galewsky, Scott and Polvani (2004): a balanced, unstable jet, and a bump in the surface to upset it."""

    def eastward(self, lat: Array) -> Array:
        return jet_wind(lat)

    def surface(self, lat: Array, lon: Array) -> Array:
        bump = np.exp(-((lon / BUMP_LENGTH) ** 2) - ((lat - BUMP_LATITUDE) / BUMP_WIDTH) ** 2)
        return np.interp(lat, *jet_surface()) + BUMP_HEIGHT * np.cos(lat) * bump


def jet_wind(lat: Array) -> Array:
    inside = np.maximum((lat - JET_SOUTH) * (JET_NORTH - lat), 1e-3)  # at 1e-3 the wind has underflowed to 0
    return JET_SPEED * np.exp(4 / (JET_NORTH - JET_SOUTH) ** 2 - 1 / inside)


@cache
def jet_surface() -> tuple[Array, Array]:
    """Latitudes from pole to pole, and the heights that balance the jet, by the midpoint rule."""
    lat, step = np.linspace(-np.pi / 2, np.pi / 2, 40001, retstep=True)
    middle = lat[:-1] + step / 2
    wind = jet_wind(middle)
    slope = -wind * (2 * ROTATION * EARTH_RADIUS * np.sin(middle) + wind * np.tan(middle)) / GRAVITY
    height = np.append(0, np.cumsum(slope * step))
    return lat, JET_MEAN_DEPTH + height - np.average(height, weights=np.cos(lat))


CASES = {"zonal-flow": ZonalFlow, "mountain": Mountain, "barotropic-jet": BarotropicJet}
