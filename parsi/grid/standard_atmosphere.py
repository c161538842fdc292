"""The ICAO standard atmosphere as a function of pressure, up to 32 km and continued above."""

import numpy as np
from numpy.typing import ArrayLike

from parsi.arrays import Array
from parsi.constants import GRAVITY, R_DRY

SEA_LEVEL_PRESSURE = 101325.0
SEA_LEVEL_TEMPERATURE = 288.15
LAPSE_RATE = 0.0065  # K/m, up to 11 km
TROPOPAUSE_TEMPERATURE = 216.65  # from 11 to 20 km
WARMING_RATE = 0.001  # K/m, above 20 km

# Where the lapse rate is constant, temperature is a power of pressure.
LOWER_POWER = R_DRY * LAPSE_RATE / GRAVITY
UPPER_POWER = -R_DRY * WARMING_RATE / GRAVITY
SCALE_HEIGHT = R_DRY * TROPOPAUSE_TEMPERATURE / GRAVITY
TROPOPAUSE_PRESSURE = SEA_LEVEL_PRESSURE * (TROPOPAUSE_TEMPERATURE / SEA_LEVEL_TEMPERATURE) ** (
    1 / LOWER_POWER
)
PRESSURE_AT_20_KM = TROPOPAUSE_PRESSURE * float(np.exp(-9000 / SCALE_HEIGHT))


def lower_temperature(pressure: ArrayLike) -> Array:
    """The troposphere's power law, K."""
    return SEA_LEVEL_TEMPERATURE * (np.asarray(pressure) / SEA_LEVEL_PRESSURE) ** LOWER_POWER


def upper_temperature(pressure: ArrayLike) -> Array:
    """The power law above 20 km, K."""
    return TROPOPAUSE_TEMPERATURE * (np.asarray(pressure) / PRESSURE_AT_20_KM) ** UPPER_POWER


def temperature(pressure: ArrayLike) -> Array:
    """Temperature in K at a pressure in Pa."""
    return np.maximum(
        np.maximum(lower_temperature(pressure), upper_temperature(pressure)), TROPOPAUSE_TEMPERATURE
    )


def height(pressure: ArrayLike) -> Array:
    """Geopotential height in m at a pressure in Pa."""
    p = np.asarray(pressure, dtype=float)
    lower = (SEA_LEVEL_TEMPERATURE - lower_temperature(np.maximum(p, TROPOPAUSE_PRESSURE))) / LAPSE_RATE
    middle = SCALE_HEIGHT * np.log(TROPOPAUSE_PRESSURE / np.clip(p, PRESSURE_AT_20_KM, TROPOPAUSE_PRESSURE))
    upper = (upper_temperature(np.minimum(p, PRESSURE_AT_20_KM)) - TROPOPAUSE_TEMPERATURE) / WARMING_RATE
    return lower + middle + upper


def pressure(height: ArrayLike) -> Array:
    """Pressure in Pa at a height in m, below 11 km."""
    cooling = LAPSE_RATE * np.asarray(height) / SEA_LEVEL_TEMPERATURE
    return SEA_LEVEL_PRESSURE * (1 - cooling) ** (1 / LOWER_POWER)
