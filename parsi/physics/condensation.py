"""Large-scale condensation, with evaporation of the rain as it falls."""

from parsi.compiled import Pack, any_lane, maximum, minimum, routine
from parsi.physics.air import WARMING, Air, Layers

EVAPORATION = 5.0  # the share of rain lost in falling through the whole depth of perfectly dry air


@routine
def condense(air: Air, layers: Layers) -> Pack:
    """Bring supersaturated layers to saturation at constant moist enthalpy.

    Returns the rain that reaches the ground, as a share of the column's mass.
    """
    rain = 0.0
    for k in range(len(air.t)):
        surplus = air.q[k] - air.saturation[k]
        if any_lane((surplus > 0) | (rain > 0)):
            excess = surplus * layers.thickness[k] / (1 + WARMING * air.slope[k])
            lost = minimum(
                EVAPORATION * layers.thickness[k] * maximum(-surplus, 0.0) / air.saturation[k], 1.0
            )
            condensed = maximum(excess, -lost * rain)  # negative where rain evaporates, up to saturation
            rain += condensed
            change = condensed * (1 / layers.thickness[k])
            air.q[k] -= change
            air.t[k] += WARMING * change
            air.saturation[k] += air.slope[k] * WARMING * change
    return rain
