"""Moist convection: the simplified Betts-Miller scheme (Betts 1986; Frierson 2007)."""

from parsi.compiled import Pack, any_lane, inline, maximum, minimum, routine, where
from parsi.constants import CP, HOUR
from parsi.physics.air import WARMING, Air, Layers

ADJUSTMENT_TIME = 2 * HOUR
REFERENCE_HUMIDITY = 0.7  # relative
INHIBITION = 1.0  # K: a parcel that is ever colder than its surroundings by this much stops rising


@routine
def lift_parcel(air: Air, layers: Layers) -> int:
    """Lift air from the lowest layer. Returns the highest layer in which any lane is buoyant.

    `air.work` gets the parcel's excess temperature, or -INHIBITION above where it stops. The parcel keeps its
    moist static energy, with saturation linearised about the surrounding air.
    """
    base = len(air.t) - 1
    top, geopotential, rising = base, 0.0, True
    air.work[base] = 0.0
    for k in range(base - 1, -1, -1):
        geopotential += 0.5 * layers.rise[k] * (air.t[k] + air.t[k + 1])
        dry = air.t[base] * (layers.exner[k] / layers.exner[base]) - air.t[k]
        energy = (
            air.t[base] - air.t[k] - geopotential * (1 / CP) + WARMING * (air.q[base] - air.saturation[k])
        )
        excess = maximum(dry, energy / (1 + WARMING * air.slope[k]))
        rising &= excess > -INHIBITION
        if not any_lane(rising):
            break
        air.work[k] = where(rising, excess, -INHIBITION)
        if any_lane(air.work[k] > 0):
            top = k
    return top


@routine
def convect(air: Air, layers: Layers, span: float) -> Pack:
    """Relax the cloud's layers towards the parcel's profile for `span` seconds, keeping moist enthalpy.

    A column too dry to rain only mixes. Returns the rain, as a share of the column's mass.
    """
    top, bottom = lift_parcel(air, layers), len(air.t)
    in_cloud, depth, heat, water, reference_water = False, 0.0, 0.0, 0.0, 0.0
    for k in range(top, bottom):
        in_cloud |= air.work[k] > 0
        weight = where(in_cloud, layers.thickness[k], 0.0)
        depth += weight
        heat += weight * air.work[k]
        water += weight * air.q[k]
        reference_water += weight * reference_humidity(air, k)
    unstable = heat > 0
    if not any_lane(unstable):
        return 0.0

    share = span / (span + ADJUSTMENT_TIME)
    drying = where(unstable, maximum(water - reference_water, 0.0), 0.0)
    scale, shift = minimum(water / reference_water, 1.0), (WARMING * drying - heat) / depth
    in_cloud = False
    for k in range(top, bottom):
        in_cloud |= unstable & (air.work[k] > 0)
        air.q[k] += where(in_cloud, share * (scale * reference_humidity(air, k) - air.q[k]), 0.0)
        air.t[k] += where(in_cloud, share * (air.work[k] + shift), 0.0)
    return share * drying


@inline
def reference_humidity(air: Air, k: int) -> Pack:
    return REFERENCE_HUMIDITY * (air.saturation[k] + air.slope[k] * air.work[k])
