"""Moist convection: the simplified Betts-Miller scheme (Betts 1986; Frierson 2007).

Each of the scheme's yes-or-no decisions is a short ramp here. That keeps its effect continuous in the state,
so that a difference of round-off between two runs does not become a shower in one of them.
"""

from parsi.compiled import Pack, any_lane, inline, maximum, minimum, routine, where
from parsi.constants import CP, HOUR
from parsi.physics.air import WARMING, Air, Layers, ramp

ADJUSTMENT_TIME = 2 * HOUR
REFERENCE_HUMIDITY = 0.7  # relative
INHIBITION = 3.0  # K: a parcel that is ever colder than its surroundings by this much stops rising
RAMP = 2.0  # K


@routine
def lift_parcel(air: Air, layers: Layers) -> int:
    """Lift air from the lowest layer, and return the highest layer that is in cloud in any lane.

    `air.excess` gets the parcel's temperature less its surroundings', and `air.work` the share of each layer
    that takes part: all those under one that the parcel reaches and is buoyant in. The parcel keeps its moist
    static energy, with saturation linearised about the surrounding air.
    """
    base = len(air.t) - 1
    top, geopotential, rising = base, 0.0, 1.0
    air.excess[base] = air.work[base] = 0.0
    for k in range(base - 1, -1, -1):
        geopotential += 0.5 * layers.rise[k] * (air.t[k] + air.t[k + 1])
        dry = air.t[base] * (layers.exner[k] / layers.exner[base]) - air.t[k]
        energy = (
            air.t[base] - air.t[k] - geopotential * (1 / CP) + WARMING * (air.q[base] - air.saturation[k])
        )
        air.excess[k] = maximum(dry, energy / (1 + WARMING * air.slope[k]))
        rising = minimum(ramp((air.excess[k] + INHIBITION) * (1 / RAMP)), rising)
        if not any_lane(rising > 0):
            break
        air.work[k] = rising * ramp(air.excess[k] * (1 / RAMP))
        if any_lane(air.work[k] > 0):
            top = k
    for k in range(top + 1, base + 1):
        air.work[k] = maximum(air.work[k - 1], air.work[k])
    return top


@inline
def reference_humidity(air: Air, k: int) -> Pack:
    return REFERENCE_HUMIDITY * (air.saturation[k] + air.slope[k] * air.excess[k])


@routine
def convect(air: Air, layers: Layers, span: float) -> Pack:
    """Relax the cloud's layers towards the parcel's profile for `span` seconds, keeping moist enthalpy.

    A column too dry to rain only mixes. Returns the rain, as a share of the column's mass.
    """
    top, bottom = lift_parcel(air, layers), len(air.t)
    depth, heat, water, reference_water = 0.0, 0.0, 0.0, 0.0
    for k in range(top, bottom):
        weight = air.work[k] * layers.thickness[k]
        depth += weight
        heat += weight * air.excess[k]
        water += weight * air.q[k]
        reference_water += weight * reference_humidity(air, k)
    unstable = heat > 0
    if not any_lane(unstable):
        return 0.0

    share = where(unstable, span / (span + ADJUSTMENT_TIME) * ramp(heat / (depth * RAMP)), 0.0)
    drying = maximum(water - reference_water, 0.0)
    scale = where(unstable, minimum(water / reference_water, 1.0), 0.0)
    shift = where(unstable, (WARMING * drying - heat) / depth, 0.0)
    for k in range(top, bottom):
        air.q[k] += share * air.work[k] * (scale * reference_humidity(air, k) - air.q[k])
        air.t[k] += share * air.work[k] * (air.excess[k] + shift)
    return share * drying
