"""The terms that the physics adds to the explicit prediction, before the implicit solve."""

from typing import NamedTuple

import numpy as np

from parsi.arrays import Array
from parsi.compiled import Field, Lane, Pack, inline, kernel, lane, lanes, packed, sqrt, where
from parsi.constants import GRAVITY, R_DRY
from parsi.physics.coupling import Columns, Exchange
from parsi.stepping.state import Levels
from parsi.stepping.sweep import SPAN


class Smoothing(NamedTuple):
    columns: Columns
    state: Levels
    exchange: Exchange
    timing: Field


class Mixing(NamedTuple):
    """The coefficients are (layer, j, i), at the height points."""

    columns: Columns
    state: Levels
    drag: Field  # 1/s
    diffusivity: Field  # m2/s under each layer, over the temperature squared there
    coupling: Field  # from `interface_coupling`
    eastward: Field  # the wind's tendencies, m/s2; they may have no planes
    northward: Field
    x_axis: Field
    timing: Field
    work: Field  # (level, u | v, lane)


class Elimination(NamedTuple):
    """A level's wind is `wind` plus `share` of the next one's, to which it is tied by `coupling`."""

    wind: Pack
    share: Pack
    coupling: Pack


@inline
def nine_point(field: Field, j: int, i: Lane) -> Pack:
    """The 1-2-1 mean in both directions."""
    total = 0.0
    for row, weight in (j - 1, 1 / 16), (j, 1 / 8), (j + 1, 1 / 16):
        total += weight * (field[row, i - 1] + 2 * field[row, i] + field[row, i + 1])
    return total


@kernel
def add_surface_exchange(job: Smoothing, j: int, start: int, stop: int) -> None:
    """Add the surface stage's warming and moistening to the lowest layer, smoothed over nine points."""
    model, state, exchange, timing = packed(job)
    lowest, span = len(model.sigma) - 1, timing[SPAN]
    for i in lanes(state.new, start, stop):
        state.new[model.planes[2] + lowest, j, i] += span * nine_point(exchange.rates[0], j, i)
        state.new[model.planes[3] + lowest, j, i] += span * nine_point(exchange.rates[1], j, i)


@inline
def at_wind(values: Field, upper: int, lower: int, axis: int, j: int, i: Lane) -> Pack:
    """The mean over two layers, which may be the same, and the two height points beside a wind."""
    total = values[upper, j, i] + values[upper, j + axis, i + (1 - axis)]
    if lower != upper:
        return 0.25 * (total + values[lower, j, i] + values[lower, j + axis, i + (1 - axis)])
    return 0.5 * total


@inline
def acceleration(job: Mixing, k: int, axis: int, j: int, i: Lane) -> Pack:
    """Along a map axis and over the map factor, at a height point."""
    east, north = job.x_axis[0, j, i], job.x_axis[1, j, i]
    ua, va = job.eastward[k, j, i], job.northward[k, j, i]
    return (va * east - ua * north if axis else ua * east + va * north) / sqrt(job.columns.mu[j, i])


@inline
def eliminate(job: Mixing, before: Elimination, k: int, axis: int, j: int, i: Lane) -> Elimination:
    """The Thomas algorithm's downward step to level k of one wind."""
    model, span = job.columns, job.timing[SPAN]
    levels, layers, plane = len(model.wind_thickness), len(model.sigma), model.planes[axis] + k
    upper, lower, per_sigma = max(k + layers - levels, 0), min(k, layers - 1), span / model.wind_thickness[k]
    wind, below = job.state.new[plane, j, i], 0.0
    for layer in range(upper, lower + 1 if len(job.eastward) else 0):
        both = acceleration(job, layer, axis, j, i) + acceleration(job, layer, axis, j + axis, i + (1 - axis))
        wind += span * 0.5 / (1 + lower - upper) * both
    if k + 1 < levels:
        below = job.coupling[k] * at_wind(
            job.diffusivity, min(upper, layers - 2), min(k, layers - 2), axis, j, i
        )
    drag = span * at_wind(job.drag, upper, lower, axis, j, i)
    inverse = 1 / (1 + drag + per_sigma * (below + before.coupling * (1 - before.share)))
    job.state.new[plane, j, i] = wind = (wind + per_sigma * before.coupling * before.wind) * inverse
    job.work[k, axis, lane(job.work, 0)] = share = per_sigma * below * inverse
    return Elimination(wind, share, below)


@kernel
def mix_winds(job: Mixing, j: int, start: int, stop: int) -> None:
    """Apply the schemes' wind tendencies, and then their drag and vertical diffusion by a backward step.

    That is stable at any step.
    """
    job = packed(job)
    first_u, first_v, new, whole = (
        job.columns.planes[0],
        job.columns.planes[1],
        job.state.new,
        lane(job.work, 0),
    )
    for i in lanes(new, start, stop):
        zero = where(new[0, j, i] > 0, 0.0, 0.0)
        u = v = Elimination(zero, zero, zero)
        for k in range(len(job.work)):
            u, v = eliminate(job, u, k, 0, j, i), eliminate(job, v, k, 1, j, i)
        for k in range(len(job.work) - 2, -1, -1):
            new[first_u + k, j, i] += job.work[k, 0, whole] * new[first_u + k + 1, j, i]
            new[first_v + k, j, i] += job.work[k, 1, whole] * new[first_v + k + 1, j, i]


def interface_coupling(model: Columns) -> Array:
    """The factor that turns diffusivity / temperature^2 into an exchange between two levels, in sigma/s."""
    thickness = model.wind_thickness
    sigma = model.sigma if len(thickness) > len(model.sigma) else model.interfaces[1:-1]
    return np.asarray((GRAVITY * sigma / R_DRY) ** 2 / (0.5 * (thickness[1:] + thickness[:-1])))
