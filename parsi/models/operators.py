"""Finite differences on the C-grid, and the terms that the models have in common.

u[j, i] lies half a cell along x from the height point (j, i), and v[j, i] half a cell along y; "east" and
"north" mean along those axes. Both are true winds divided by the map factor m, and mu = m^2. Differences are
for a grid length of 1 unless they take the grid.
"""

from typing import NamedTuple

import numpy as np

from parsi.arrays import Array
from parsi.compiled import Field, Lane, Pack, inline, prefetch
from parsi.stepping.schedule import COMPLETE
from parsi.stepping.state import Levels

AT_U, AT_V, AT_H = 0, 1, 2


class Grid(NamedTuple):
    mu: Field  # at height points
    f: Field
    winds: Field  # (AT_U | AT_V, 3, j, i): see `wind_coefficients`
    damping: (
        Field  # (AT_U | AT_V | AT_H, j, i): the diffusion coefficient over the grid length to its order, 1/s
    )
    order: int  # of the diffusion
    inverse_spacing: float


def wind_coefficients(mu: Array, f: Array, spacing: float) -> Array:
    """At u and at v points: f with its sign in the equation, mu / 4 and half mu's difference, per metre."""
    coefficients = []
    for axis, sign in (1, 1), (0, -1):
        next_mu, next_f = np.roll(mu, -1, axis), np.roll(f, -1, axis)
        coefficients.append(
            [sign * (f + next_f) / 2, (mu + next_mu) / (8 * spacing), (next_mu - mu) / (2 * spacing)]
        )
    return np.array(coefficients)


class Flow(NamedTuple):
    """The wind through the four sides of a cell."""

    west: Pack
    east: Pack
    south: Pack
    north: Pack


class Line(NamedTuple):
    """Three values in a row."""

    behind: Pack
    here: Pack
    ahead: Pack


@inline
def along_x(a: Field, j: int, i: Lane) -> Line:
    return Line(a[j, i - 1], a[j, i], a[j, i + 1])


@inline
def along_y(a: Field, j: int, i: Lane) -> Line:
    return Line(a[j - 1, i], a[j, i], a[j + 1, i])


@inline
def at_u(a: Field, j: int, i: Lane) -> Pack:
    return 0.5 * (a[j, i] + a[j, i + 1])


@inline
def at_v(a: Field, j: int, i: Lane) -> Pack:
    return 0.5 * (a[j, i] + a[j + 1, i])


@inline
def ddx(a: Field, j: int, i: Lane) -> Pack:
    """At the u point."""
    return a[j, i + 1] - a[j, i]


@inline
def ddy(a: Field, j: int, i: Lane) -> Pack:
    """At the v point."""
    return a[j + 1, i] - a[j, i]


@inline
def flow_at_h(u: Field, v: Field, j: int, i: Lane) -> Flow:
    return Flow(u[j, i - 1], u[j, i], v[j - 1, i], v[j, i])


@inline
def divergence(flow: Flow) -> Pack:
    return (flow.east - flow.west) + (flow.north - flow.south)


@inline
def speed_squared(flow: Flow) -> Pack:
    return 0.5 * (
        flow.west * flow.west + flow.east * flow.east + flow.south * flow.south + flow.north * flow.north
    )


@inline
def advection(a: Field, flow: Flow, j: int, i: Lane) -> Pack:
    """u da/dx + v da/dy, as the mean over the sides of the cell: the form that conserves a and its square."""
    x, y = along_x(a, j, i), along_y(a, j, i)
    total = flow.east * (x.ahead - x.here) + flow.west * (x.here - x.behind)
    return 0.5 * (total + flow.north * (y.ahead - y.here) + flow.south * (y.here - y.behind))


@inline
def vertical_advection(a: Field, above: Pack, below: Pack, per_depth: float, k: int, j: int, i: Lane) -> Pack:
    """w da/dz, given w above and below level k. Nothing is carried through the top or the bottom."""
    upper, here, lower = a[max(k - 1, 0), j, i], a[k, j, i], a[min(k + 1, len(a) - 1), j, i]
    return 0.5 * per_depth * (above * (here - upper) + below * (lower - here))


@inline
def u_sinking(u: Field, w: Field, per_depth: float, k: int, j: int, i: Lane) -> Pack:
    """Vertical advection of u, by a w whose plane k is above level k."""
    above, below = w[k, j, i] + w[k, j, i + 1], w[k + 1, j, i] + w[k + 1, j, i + 1]
    return vertical_advection(u, above, below, 0.5 * per_depth, k, j, i)


@inline
def v_sinking(v: Field, w: Field, per_depth: float, k: int, j: int, i: Lane) -> Pack:
    above, below = w[k, j, i] + w[k, j + 1, i], w[k + 1, j, i] + w[k + 1, j + 1, i]
    return vertical_advection(v, above, below, 0.5 * per_depth, k, j, i)


@inline
def wind_tendency(
    along: Line, across: Line, low: Pack, high: Pack, rise: Pack, grid: Grid, at: int, j: int, i: Lane
) -> Pack:
    """Equation (1) or (2) of Forrester (1976) on one level, without vertical advection.

    `along` and `across` are the wind in its own direction and at right angles. `low` and `high` are the sums
    of the other wind at the two points on each side, and `rise` is the difference in geopotential.
    """
    wind, other = along.here, 0.25 * (low + high)
    carried = along.ahead * along.ahead - along.behind * along.behind  # `advection`, times four
    carried = carried + high * (across.ahead - wind) + low * (wind - across.behind)
    coriolis, metric, curvature = grid.winds[at, 0, j, i], grid.winds[at, 1, j, i], grid.winds[at, 2, j, i]
    return (
        coriolis * other
        - metric * carried
        - curvature * (wind * wind + other * other)
        - grid.inverse_spacing * rise
    )


@inline
def u_tendency(u: Field, v: Field, geopotential: Field, grid: Grid, j: int, i: Lane) -> Pack:
    south, north = v[j - 1, i] + v[j - 1, i + 1], v[j, i] + v[j, i + 1]
    return wind_tendency(
        along_x(u, j, i), along_y(u, j, i), south, north, ddx(geopotential, j, i), grid, AT_U, j, i
    )


@inline
def v_tendency(u: Field, v: Field, geopotential: Field, grid: Grid, j: int, i: Lane) -> Pack:
    west, east = u[j, i - 1] + u[j + 1, i - 1], u[j, i] + u[j + 1, i]
    return wind_tendency(
        along_y(v, j, i), along_x(v, j, i), west, east, ddy(geopotential, j, i), grid, AT_V, j, i
    )


@inline
def roughness(a: Field, order: int, j: int, i: Lane) -> Pack:
    """Minus the Laplacian, on three rows, or the Laplacian squared, on five."""
    near = (a[j, i - 1] + a[j, i + 1]) + (a[j - 1, i] + a[j + 1, i])
    if order == 2:
        return 4 * a[j, i] - near
    diagonal = (a[j - 1, i - 1] + a[j - 1, i + 1]) + (a[j + 1, i - 1] + a[j + 1, i + 1])
    far = (a[j, i - 2] + a[j, i + 2]) + (a[j - 2, i] + a[j + 2, i])
    return far + 2 * diagonal - 8 * near + 20 * a[j, i]


@inline
def leapfrog(a: Levels, tendency: Pack, span: float, grid: Grid, at: int, k: int, j: int, i: Lane) -> None:
    """Steps (a) and (b): the tendency from level n, and diffusion from level n - 1, over `span` seconds."""
    diffusion = grid.damping[at, j, i] * roughness(a.old[k], grid.order, j, i)
    a.new[k, j, i] = a.old[k, j, i] + span * tendency - abs(span) * diffusion
    ahead = k, j + COMPLETE + 1, i  # the row that the sweep reaches next arrives while this one is worked on
    prefetch(a.old, ahead)
    prefetch(a.now, ahead)
    prefetch(a.new, ahead)
