"""Finite differences on the C-grid, and the terms that the models have in common.

u[j, i] lies half a cell along x from the height point (j, i), and v[j, i] half a cell along y; "east" and
"north" mean along those axes. Both are true winds divided by the map factor m, and mu = m^2. Differences are
for a grid length of 1 unless they take the grid.
"""

from typing import NamedTuple

from parsi.compiled import Field, Lane, Pack, inline, prefetch
from parsi.stepping.schedule import COMPLETE
from parsi.stepping.state import Levels

AT_U, AT_V, AT_H = 0, 1, 2


class Grid(NamedTuple):
    mu: Field  # at height points
    f: Field
    damping: (
        Field  # (AT_U | AT_V | AT_H, j, i): the diffusion coefficient over the grid length to its order, 1/s
    )
    order: int  # of the diffusion
    inverse_spacing: float


class Flow(NamedTuple):
    """The wind through the four sides of a cell."""

    west: Pack
    east: Pack
    south: Pack
    north: Pack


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
    here = a[j, i]
    along_x = flow.east * (a[j, i + 1] - here) + flow.west * (here - a[j, i - 1])
    along_y = flow.north * (a[j + 1, i] - here) + flow.south * (here - a[j - 1, i])
    return 0.5 * (along_x + along_y)


@inline
def vertical_advection(a: Field, above: Pack, below: Pack, k: int, j: int, i: Lane) -> Pack:
    """w da/dk, given w above and below level k. Nothing is carried through the top or the bottom."""
    here = a[k, j, i]
    return 0.5 * (above * (here - a[max(k - 1, 0), j, i]) + below * (a[min(k + 1, len(a) - 1), j, i] - here))


@inline
def u_tendency(u: Field, v: Field, geopotential: Field, grid: Grid, j: int, i: Lane) -> Pack:
    """Equation (1) of Forrester (1976) on one level, without vertical advection."""
    flow = Flow(at_u(u, j, i - 1), at_u(u, j, i), at_u(v, j - 1, i), at_u(v, j, i))
    v_at_u = 0.5 * (flow.south + flow.north)
    curvature = 0.5 * (u[j, i] * u[j, i] + v_at_u * v_at_u) * ddx(grid.mu, j, i)
    gradients = at_u(grid.mu, j, i) * advection(u, flow, j, i) + curvature + ddx(geopotential, j, i)
    return at_u(grid.f, j, i) * v_at_u - grid.inverse_spacing * gradients


@inline
def v_tendency(u: Field, v: Field, geopotential: Field, grid: Grid, j: int, i: Lane) -> Pack:
    """Equation (2) likewise."""
    flow = Flow(at_v(u, j, i - 1), at_v(u, j, i), at_v(v, j - 1, i), at_v(v, j, i))
    u_at_v = 0.5 * (flow.west + flow.east)
    curvature = 0.5 * (u_at_v * u_at_v + v[j, i] * v[j, i]) * ddy(grid.mu, j, i)
    gradients = at_v(grid.mu, j, i) * advection(v, flow, j, i) + curvature + ddy(geopotential, j, i)
    return -at_v(grid.f, j, i) * u_at_v - grid.inverse_spacing * gradients


@inline
def roughness(a: Field, order: int, j: int, i: Lane) -> Pack:
    """Minus the Laplacian, on three rows, or the Laplacian squared, on five. Exactly 0 if `a` is uniform."""
    here = a[j, i]
    near = (a[j, i - 1] + a[j, i + 1]) + (a[j - 1, i] + a[j + 1, i]) - 4 * here
    if order == 2:
        return -near
    diagonal = (a[j - 1, i - 1] + a[j - 1, i + 1]) + (a[j + 1, i - 1] + a[j + 1, i + 1]) - 4 * here
    far = (a[j, i - 2] + a[j, i + 2]) + (a[j - 2, i] + a[j + 2, i]) - 4 * here
    return far + 2 * diagonal - 8 * near


@inline
def leapfrog(a: Levels, tendency: Pack, span: float, grid: Grid, at: int, k: int, j: int, i: Lane) -> None:
    """Steps (a) and (b): the tendency from level n, and diffusion from level n - 1, over `span` seconds."""
    diffusion = grid.damping[at, j, i] * roughness(a.old[k], grid.order, j, i)
    a.new[k, j, i] = a.old[k, j, i] + (span * tendency - abs(span) * diffusion)
    ahead = k, j + COMPLETE + 1, i  # the row that the sweep reaches next arrives while this one is worked on
    prefetch(a.old, ahead)
    prefetch(a.now, ahead)
    prefetch(a.new, ahead)
