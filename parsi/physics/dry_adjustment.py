"""Dry convective adjustment (Manabe, Smagorinsky and Strickler 1965)."""

from parsi.compiled import any_lane, maximum, minimum, routine, where
from parsi.physics.air import Air, Layers

HOT = 1e30


@routine
def adjust_dry(air: Air, layers: Layers) -> None:
    """Mix unstable layers to one potential temperature, keeping their enthalpy.

    Mixing until nothing is unstable ends at a known profile, so it needs no iteration: layer k takes the
    least, over tops a <= k, of the greatest, over bottoms b >= k, of the mean from a to b.
    """
    count, unstable = len(air.t), False
    for k in range(count - 1):
        unstable |= air.t[k] * layers.exner[k + 1] < air.t[k + 1] * layers.exner[k]
    if not any_lane(unstable):
        return

    theta, mean = air.work, air.slope  # the moist processes are done with the slope
    for k in range(count):
        theta[k] = HOT
    for top in range(count):
        enthalpy, mass = 0.0, 0.0
        for bottom in range(top, count):
            enthalpy += layers.thickness[bottom] * air.t[bottom]
            mass += layers.thickness[bottom] * layers.exner[bottom]
            mean[bottom] = enthalpy * (1 / mass)
        greatest = -HOT
        for k in range(count - 1, top - 1, -1):
            greatest = maximum(mean[k], greatest)
            theta[k] = minimum(greatest, theta[k])
    for k in range(count):
        air.t[k] = where(unstable, theta[k] * layers.exner[k], air.t[k])
