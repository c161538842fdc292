"""One sweep of the shallow-water model, on either lattice.

With u, v the true winds over the map factor, mu its square, phi the geopotential of the free surface and
d that of the fluid's depth,

    du/dt = f v - dphi/dx - mu (u du/dx + v du/dy) - (u^2 + v^2) / 2 dmu/dx,    and likewise for v,
    dphi/dt = -mu (u dd/dx + v dd/dy) - mu d (du/dx + dv/dy).

The sweep takes every term at level n. The stepper then turns the gradient of phi, and the mean of d times the
divergence, into means of levels n - 1 and n + 1.
"""

from typing import NamedTuple

from parsi.compiled import Field, Lane, Pack, inline, kernel, lanes, packed, routine
from parsi.models.operators import (
    AT_H,
    AT_U,
    AT_V,
    Flow,
    Grid,
    advection,
    divergence,
    flow_at_h,
    leapfrog,
    u_tendency,
    v_tendency,
)
from parsi.stepping.schedule import COMPLETE, PREDICT, Row, task
from parsi.stepping.state import Levels
from parsi.stepping.sweep import Step, correct, filter_time
from parsi.stepping.transform import project


class Fields(NamedTuple):
    u: Levels
    v: Levels
    phi: Levels  # less its starting mean, m2/s2
    still_depth: Field  # d where `phi` is zero, m2/s2


@kernel
def sweep(step: Step, fields: Fields, grid: Grid, staggered: bool) -> bool:
    step, fields, grid = packed((step, fields, grid))
    sane = True
    for n in range(len(step.schedule)):
        stage, row = task(step.schedule, n)
        if stage == COMPLETE:
            correct(step, row)
            sane &= filter_time(step, row)
        elif stage == PREDICT:
            if staggered:
                predict_on_c_grid(fields, grid, step.span, row)
            else:
                predict_unstaggered(fields, grid, step.span, row)
            project(step.transform, step.state, row)
    return sane


@routine
def predict_on_c_grid(fields: Fields, grid: Grid, span: float, row: Row) -> None:
    """The winds as on one level of the ten-level model. The two terms of dphi/dt add up to a flux form."""
    u, v, phi, j = fields.u.now[0], fields.v.now[0], fields.phi.now[0], row.j
    for i in lanes(phi, row.start, row.stop):
        flow = flow_at_h(u, v, j, i)
        rise = phi_tendency(fields, flow, divergence(flow), grid, j, i)
        leapfrog(fields.u, u_tendency(u, v, phi, grid, j, i), span, grid, AT_U, 0, j, i)
        leapfrog(fields.v, v_tendency(u, v, phi, grid, j, i), span, grid, AT_V, 0, j, i)
        leapfrog(fields.phi, rise, span, grid, AT_H, 0, j, i)


@routine
def predict_unstaggered(fields: Fields, grid: Grid, span: float, row: Row) -> None:
    """The lecture's difference equations: every difference spans two grid lengths."""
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


@inline
def phi_tendency(fields: Fields, flow: Flow, spreading: Pack, grid: Grid, j: int, i: Lane) -> Pack:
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
