"""Radiation as Newtonian cooling: about 1.5 K a day near the tropical surface and none at the tropopause."""

from parsi.compiled import routine
from parsi.constants import DAY
from parsi.physics.air import Air

EQUILIBRIUM = 210.0  # K
COOLING_TIME = 55 * DAY


@routine
def radiate(air: Air, span: float) -> None:
    for k in range(len(air.t)):
        air.t[k] -= span / COOLING_TIME * (air.t[k] - EQUILIBRIUM)
