"""Thermal radiation: two streams without scattering, in the bands of `spectrum`."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from parsi.compiled import Pack
from parsi.constants import CP, EPSILON, GRAVITY
from parsi.physics.scheme import Scheme, Setup
from parsi.schemes import clip, exp
from parsi.schemes.climate.columns import (
    CLOUD,
    RADIATION_HOURS,
    RLDS,
    RLUS,
    STEFAN_BOLTZMANN,
    TS,
    flux,
    radiative_humidity,
    tropopause_at,
)
from parsi.schemes.climate.ozone import KILOGRAMS, find_ozone
from parsi.schemes.climate.shortwave import DIFFUSIVITY, radiation_interval
from parsi.schemes.climate.spectrum import FIT_CENTRE, FIT_SCALE, REFERENCE_PRESSURE, bands

CO2_MASS = 44.01 / 28.97 * 1e-6  # the mixing ratio by mass, for each ppm


@dataclass
class Longwave(Scheme):
    """The source varies across a layer, so that one which is opaque radiates from its edges.

    The carbon dioxide is that of the settings unless `co2` gives it, in ppm. The surface is black.
    """

    co2: float | None = None
    cloud_emissivity: tuple[float, ...] = (0.6, 1.0)  # at sigma 0.2 and 0.5
    lines: float = 1.0  # the strength of the vapour's lines, over that in `spectrum`
    continuum: float = 0.8  # and of its continuum
    doppler: float = 1500.0  # Pa; the lines are never narrower than at this pressure
    compiled, every = True, RADIATION_HOURS
    fields = (CLOUD, TS, flux("rlut", "toa_outgoing_longwave_flux", "outgoing long-wave flux"), RLDS, RLUS)

    def prepare(self, setup: Setup) -> None:
        table, self.every = bands(), radiation_interval(self.every, setup)
        ppm = setup.settings.physics.co2 if self.co2 is None else self.co2
        if 0 < ppm < 1:
            logging.getLogger("parsi").warning(
                f"Warning: the CO2 is only {ppm:g} ppm. If that is a mole fraction, give {ppm * 1e6:g}."
            )
        self.by_lines, self.by_continuum = self.lines * table.vapour, self.continuum * table.continuum
        self.by_co2, self.by_ozone = ppm * CO2_MASS * table.co2, KILOGRAMS * table.ozone
        # Thin layers by the ground share one rate, which would otherwise overshoot between the calls.
        is_low = setup.interfaces[1:] > 0.98
        self.pool = is_low / (is_low * np.diff(setup.interfaces, axis=0)).sum(axis=0)
        self.planck = table.planck.ravel()
        self.emissivity = np.interp(setup.sigma, (0.2, 0.5), self.cloud_emissivity)

    def share(self, band: int, x: Pack) -> Pack:
        """Of a black body's flux."""
        cubic, first = self.planck, 4 * band
        return ((cubic[first] * x + cubic[first + 1]) * x + cubic[first + 2]) * x + cubic[first + 3]

    def tendencies(self, air: Any, change: Any) -> None:
        count, tropopause = air.layers, tropopause_at(air.lat)
        ozone, air_path, lines, continuum = air.zeros(), air.zeros(), air.zeros(), air.zeros()
        warmth, black, source, emitted, net = air.zeros(), air.zeros(), air.zeros(), air.zeros(), air.zeros()
        find_ozone(air, ozone)
        for k in range(count + 1):  # the last is the surface
            t = air.ta[k] if k < count else air.ts[0]
            warmth[k], black[k] = (
                clip((t - FIT_CENTRE) * (1 / FIT_SCALE), -1.0, 1.0),
                STEFAN_BOLTZMANN * (t * t) ** 2,
            )
        for k in range(count):
            p, mass = air.sigma[k] * air.ps, air.dsigma[k] * air.ps * (1 / GRAVITY)
            q = radiative_humidity(air, k, tropopause)
            air_path[k] = mass * (p + self.doppler) * (1 / REFERENCE_PRESSURE)
            lines[k] = q * air_path[k]
            continuum[k] = q * mass * q * p * (1 / EPSILON) * exp(1800 * (1 / air.ta[k] - 1 / 296))

        for band in range(len(self.by_lines)):
            for k in range(count + 1):
                source[k] = self.share(band, warmth[k]) * black[k]
            for k in range(count):
                depth = self.by_lines[band] * lines[k] + self.by_continuum[band] * continuum[k]
                depth = depth + self.by_co2[band] * air_path[k] + self.by_ozone[band] * ozone[k]
                emitted[k] = 1 - exp(-DIFFUSIVITY * depth) * (1 - self.emissivity[k] * air.cloud[k])
            stream = 0.0
            for k in range(count):
                edge = source[k] + 0.5 * emitted[k] * (source[k + 1] - source[k])
                stream = stream + emitted[k] * (edge - stream)
                net[k + 1] += stream
            stream = source[count]
            for k in range(count - 1, -1, -1):
                edge = source[k] + 0.5 * emitted[k] * (source[max(k - 1, 0)] - source[k])
                stream = stream + emitted[k] * (edge - stream)
                net[k] -= stream

        change.rlds[0] += net[count]
        change.rlus[0] += black[count]
        change.rlut[0] -= net[0]
        net[count] -= black[count]
        per_watt = GRAVITY / CP / air.ps
        pooled = 0.0
        for k in range(count):
            pooled = pooled + self.pool[k] * (net[k] - net[k + 1])
        for k in range(count):
            own = (self.pool[k] == 0) * (1 / air.dsigma[k]) * (net[k] - net[k + 1])
            change.ta[k] += per_watt * (own + (self.pool[k] > 0) * pooled)
