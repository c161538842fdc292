"""Exchange of heat and moisture with the surface, by bulk formulae from time level n - 1."""

import numpy as np

from parsi.arrays import Array
from parsi.compiled import Field, Lane, Pack, inline, maximum, sqrt
from parsi.constants import GRAVITY, R_DRY
from parsi.physics.air import LIGHTNESS, Layers, ramp, saturation_humidity

TRANSFER = 1.2e-3  # the bulk coefficient for heat and moisture
STABLE_SHARE = 0.2  # of it, that is left where the surface is colder than the air by
STABLE_CONTRAST = 2.0  # K, or more
GUST = 3.0  # m/s
SEA_HUMIDITY = 0.98  # relative


def surface_values(
    air_t: Array, air_q: Array, pressure: Array, land: Array, sea_t: Array | None
) -> tuple[Array, Array]:
    """The temperature and humidity of the surface, which stay as they start.

    The land takes those of the lowest layer, brought down adiabatically. The sea is saturated at its own
    temperature, or at the air's if that is not known.
    """
    sea_t = air_t if sea_t is None else sea_t
    sea_q = SEA_HUMIDITY * saturation_humidity(sea_t, 1 / pressure)[0]
    return land * air_t + (1 - land) * sea_t, land * air_q + (1 - land) * np.minimum(sea_q, 0.04)


@inline
def surface_exchange(
    layers: Layers, t: Pack, q: Pack, wind_squared: Pack, surface_t: Pack, surface_q: Pack
) -> tuple[Pack, Pack]:
    """The lowest layer's warming (K/s) and moistening (1/s). Its temperature is virtual. There is no dew."""
    base = len(layers.exner) - 1
    lightness = 1 + LIGHTNESS * q
    true_t = t / lightness
    contrast = surface_t * layers.exner[base] - true_t
    renewal = GRAVITY * TRANSFER / (R_DRY * layers.thickness[base]) * sqrt(wind_squared + GUST**2) / surface_t
    renewal *= 1 - (1 - STABLE_SHARE) * ramp(contrast * (-1 / STABLE_CONTRAST))
    moistening = renewal * maximum(surface_q - q, 0.0)
    return lightness * renewal * contrast + LIGHTNESS * true_t * moistening, moistening


@inline
def nine_point(field: Field, j: int, i: Lane) -> Pack:
    """The 1-2-1 mean in both directions."""
    total = 0.0
    for row, weight in (j - 1, 1 / 16), (j, 1 / 8), (j + 1, 1 / 16):
        total += weight * (field[row, i - 1] + 2 * field[row, i] + field[row, i + 1])
    return total
