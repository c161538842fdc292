"""The longest stable time step for a state, from the von Neumann analysis in `stability`."""

from typing import NamedTuple

import numpy as np

from parsi.arrays import Array
from parsi.parallel.patch import Patch
from parsi.stepping.stability import explicit_limit

BELTS = 8  # of map factor, each with its own strongest wind
SAFETY = 0.95
GROWTH = 1.1  # winds may strengthen by this factor during the forecast
LEAST_JET = 50.0  # m/s; and a jet as strong as this may form anywhere


class Winds(NamedTuple):
    """For each belt of the domain: the shortest grid length on the earth (m) and the strongest wind (m/s)."""

    spacing: Array
    speed: Array
    coriolis: float  # the largest |f|

    @classmethod
    def survey(cls, patch: Patch, u: Array, v: Array) -> "Winds":
        """From the model's winds, which are divided by the map factor."""
        points = patch.points()
        m, fastest = points.m[patch.owned], np.zeros(patch.frame.shape)
        for u_level, v_level in zip(u, v, strict=True):
            np.maximum(fastest, u_level**2 + v_level**2, out=fastest)
        least, most, coriolis = patch.world.max(
            [-m.min(), m.max(), np.abs(points.coriolis[patch.owned]).max()]
        )
        tops = np.linspace(-least, most, BELTS + 1)[1:]
        speed = np.zeros(BELTS)
        np.maximum.at(speed, np.searchsorted(tops, m).clip(max=BELTS - 1), m * np.sqrt(fastest[patch.owned]))
        return cls(patch.domain.spacing / tops, patch.world.max(speed), float(coriolis))

    def with_margin(self) -> "Winds":
        """The winds to allow for."""
        return self._replace(speed=np.maximum(GROWTH * self.speed, LEAST_JET), spacing=SAFETY * self.spacing)

    def limit(self, wave_speed: float, staggered: bool = True) -> float:
        """The longest stable step, in seconds, with an explicit wave of this speed and the wind at its worst angle."""
        along = self.speed / np.sqrt(2)
        limits = [
            explicit_limit(wind, wind, wave_speed, spacing, staggered=staggered)
            for wind, spacing in zip(along, self.spacing, strict=True)
        ]
        return min(*limits, 1 / max(self.coriolis, 1e-9))
