"""One sweep of the shallow-water model, on either lattice.

With u, v the true winds over the map factor, mu its square, phi the geopotential of the free surface and
d that of the fluid's depth,

    du/dt = f v - dphi/dx - mu (u du/dx + v du/dy) - (u^2 + v^2) / 2 dmu/dx,    and likewise for v,
    dphi/dt = -mu (u dd/dx + v dd/dy) - mu d (du/dx + dv/dy).

The sweep takes every term at level n. The stepper then turns the gradient of phi, and the mean of d times the
divergence, into means of levels n - 1 and n + 1.
"""

from typing import NamedTuple

from parsi.compiled import Field, Lane, Pack, by_class, inline, kernel, lanes, packed, routine
from parsi.models.operators import (
    AT_H,
    AT_U,
    AT_V,
    AnyGrid,
    Flow,
    SecondOrderGrid,
    advection,
    at_u,
    at_v,
    divergence,
    interpolate_winds,
    leapfrog,
    u_tendency,
    v_tendency,
)
from parsi.models.operators.grid import SixthOrderGrid
from parsi.stepping.schedule import CORRECT, FILTER, INTERPOLATE, PREDICT, Row, task
from parsi.stepping.state import Levels
from parsi.stepping.sweep import SPAN, Step, asselin_filter, correct, monitor_cfl
from parsi.stepping.transform import project


class Fields(NamedTuple):
    u: Levels
    v: Levels
    phi: Levels  # less its starting mean, m2/s2
    still_depth: Field  # d where `phi` is zero, m2/s2
    vertical_velocity: Field  # zero, above the one layer and below it
    depth: Field  # of that layer: 1


class Unstaggered(NamedTuple):
    """Marks the lecture's lattice."""

    grid: AnyGrid


@kernel
def sweep(step: Step, fields: Fields, grid: AnyGrid, lattice: AnyGrid | Unstaggered) -> None:
    step, fields, grid, lattice = packed((step, fields, grid, lattice))
    for n in range(len(step.schedule)):
        stage, row = task(step.schedule, n)
        if stage == CORRECT:
            correct(step, row)
        elif stage == FILTER:
            asselin_filter(step, row)
        elif stage == INTERPOLATE:
            interpolate_winds(fields.u.now, fields.v.now, grid, row)
        elif stage == PREDICT:
            predict(fields, lattice, step.timing[SPAN], row)
            project(step.transform, step.state, row)
            monitor_cfl(step, fields.u.now, fields.v.now, fields.vertical_velocity, fields.depth, row)


@routine
def predict_on_c_grid(fields: Fields, grid: AnyGrid, span: float, row: Row) -> None:
    """The winds as on one level of the ten-level model, and the depth in flux form."""
    u, v, phi, j = fields.u.now, fields.v.now, fields.phi.now[0], row.j
    for i in lanes(phi, row.start, row.stop):
        flux = Flow(
            u[0, j, i - 1] * (at_u(phi, grid, j, i - 1) + at_u(fields.still_depth, grid, j, i - 1)),
            u[0, j, i] * (at_u(phi, grid, j, i) + at_u(fields.still_depth, grid, j, i)),
            v[0, j - 1, i] * (at_v(phi, grid, j - 1, i) + at_v(fields.still_depth, grid, j - 1, i)),
            v[0, j, i] * (at_v(phi, grid, j, i) + at_v(fields.still_depth, grid, j, i)),
        )
        leapfrog(fields.u, u_tendency(u, v, phi, grid, 0, j, i), span, grid, AT_U, 0, j, i)
        leapfrog(fields.v, v_tendency(u, v, phi, grid, 0, j, i), span, grid, AT_V, 0, j, i)
        leapfrog(
            fields.phi, -grid.inverse_spacing * grid.mu[j, i] * divergence(flux), span, grid, AT_H, 0, j, i
        )


@routine
def predict_unstaggered(fields: Fields, lattice: Unstaggered, span: float, row: Row) -> None:
    """The lecture's difference equations: every difference spans two grid lengths."""
    grid = lattice.grid
    u, v, phi, j = fields.u.now[0], fields.v.now[0], fields.phi.now[0], row.j
    for i in lanes(phi, row.start, row.stop):
        flow, mu, f = Flow(u[j, i], u[j, i], v[j, i], v[j, i]), grid.mu[j, i], grid.f[j, i]
        energy = 0.5 * (u[j, i] * u[j, i] + v[j, i] * v[j, i])
        along_x = mu * advection(u, flow, j, i) + energy * delta_2x(grid.mu, j, i) + delta_2x(phi, j, i)
        along_y = mu * advection(v, flow, j, i) + energy * delta_2y(grid.mu, j, i) + delta_2y(phi, j, i)
        rise = phi_tendency(fields, flow, delta_2x(u, j, i) + delta_2y(v, j, i), grid, j, i)
        leapfrog(fields.u, f * v[j, i] - grid.inverse_spacing * along_x, span, grid, AT_U, 0, j, i)
        leapfrog(fields.v, -f * u[j, i] - grid.inverse_spacing * along_y, span, grid, AT_V, 0, j, i)
        leapfrog(fields.phi, rise, span, grid, AT_H, 0, j, i)


predict = by_class(
    {SecondOrderGrid: predict_on_c_grid, SixthOrderGrid: predict_on_c_grid, Unstaggered: predict_unstaggered}
)


@inline
def phi_tendency(fields: Fields, flow: Flow, spreading: Pack, grid: AnyGrid, j: int, i: Lane) -> Pack:
    """`spreading` is the divergence for a grid length of 1."""
    phi, still = fields.phi.now[0], fields.still_depth
    carried = advection(phi, flow, j, i) + advection(still, flow, j, i)
    return -grid.inverse_spacing * grid.mu[j, i] * (carried + (still[j, i] + phi[j, i]) * spreading)


@inline
def delta_2x(a: Field, j: int, i: Lane) -> Pack:
    return 0.5 * (a[j, i + 1] - a[j, i - 1])


@inline
def delta_2y(a: Field, j: int, i: Lane) -> Pack:
    return 0.5 * (a[j + 1, i] - a[j - 1, i])
