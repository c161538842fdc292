"""One sweep of the two-layer model. Equation numbers are those of Gerrity and McPherson (1971).

The forecast winds u*/m, v*/m belong to boxes: box (j, i) has the points (j, i) and (j + 1, i + 1) at opposite
corners. Products are formed in the boxes and averaged back to the points, which is the semimomentum method.
Differences are for a grid length of 1.
"""

from typing import NamedTuple

from parsi.compiled import Field, Lane, Pack, any_lane, inline, kernel, lanes, packed, rolling, routine, where
from parsi.constants import KAPPA
from parsi.models.operators import AT_H, AT_U, AT_V, SecondOrderGrid, leapfrog
from parsi.models.two_layer.vertical import DEPTH, STABILITY
from parsi.stepping.lattice import AROUND
from parsi.stepping.schedule import CORRECT, DIAGNOSE, FILTER, PREDICT, Row, task
from parsi.stepping.state import Levels
from parsi.stepping.sweep import LAST_SPAN, SPAN, Step, asselin_filter, correct
from parsi.stepping.transform import project

LOWER, UPPER = 0, 1


class Fields(NamedTuple):
    u: Levels
    v: Levels
    theta: Levels  # less its basic value
    q: Levels  # less 1


class LayerConstants(NamedTuple):
    """For each layer; see `vertical`."""

    theta: Field
    gamma: Field
    thickness: Field


class Boxes(NamedTuple):
    m: Field  # the map factor, in the boxes
    m_at_points: Field
    share: Field  # of each of the boxes round a point in its wind: 1/4, but more at the edge of the domain
    free: Field  # 1 at the points that are forecast
    rim: Field  # (AT_U | AT_V | AT_H, j, i): the weight of each neighbour in (5.1), or 0 for the leapfrog


@rolling
class Diagnosed(NamedTuple):
    """The last few rows of what is derived at the points."""

    u: Field  # the true wind in each layer
    v: Field
    geopotential: Field  # the mean of each layer's top and bottom, less its basic value
    sigma_dot: Field
    q_tendency: Field


@kernel
def sweep(
    step: Step,
    fields: Fields,
    grid: SecondOrderGrid,
    column: LayerConstants,
    boxes: Boxes,
    diagnosed: Diagnosed,
) -> None:
    step, fields, grid, column, boxes = packed((step, fields, grid, column, boxes))
    diagnosed = packed(diagnosed)
    for n in range(len(step.schedule)):
        stage, row = task(step.schedule, n)
        if stage == CORRECT:
            correct(step, row)
        elif stage == FILTER:
            asselin_filter(step, row)
        elif stage == DIAGNOSE:
            diagnose_layers(fields, column, boxes, diagnosed, row)
            diagnose_continuity(fields, grid, boxes, diagnosed, row)
        elif stage == PREDICT:
            predict_winds(step, fields, grid, column, boxes, diagnosed, row)
            predict_mass(step, fields, grid, boxes, diagnosed, row)
            project(step.transform, step.state, row)


@inline
def box_mean(a: Field, j: int, i: Lane) -> Pack:
    return 0.25 * ((a[j, i] + a[j + 1, i + 1]) + (a[j, i + 1] + a[j + 1, i]))


@inline
def box_ddx(a: Field, j: int, i: Lane) -> Pack:
    return 0.5 * ((a[j + 1, i + 1] - a[j, i]) + (a[j, i + 1] - a[j + 1, i]))


@inline
def box_ddy(a: Field, j: int, i: Lane) -> Pack:
    return 0.5 * ((a[j + 1, i + 1] - a[j, i]) - (a[j, i + 1] - a[j + 1, i]))


@inline
def box_advection(a: Field, u: Pack, v: Pack, j: int, i: Lane) -> Pack:
    return u * box_ddx(a, j, i) + v * box_ddy(a, j, i)


@routine
def diagnose_layers(
    fields: Fields, column: LayerConstants, boxes: Boxes, diagnosed: Diagnosed, row: Row
) -> None:
    """The winds at the points, and the geopotential by (3.10) and (3.11)."""
    j = row.j
    for i in lanes(boxes.m, row.start, row.stop):
        q, bottom = fields.q.now[0, j, i], 0.0
        for k in range(2):
            u = v = 0.0
            for dj, di in AROUND:
                u += boxes.m[j - dj, i - di] * fields.u.now[k, j - dj, i - di]
                v += boxes.m[j - dj, i - di] * fields.v.now[k, j - dj, i - di]
            diagnosed.u[k, j, i], diagnosed.v[k, j, i] = boxes.share[j, i] * u, boxes.share[j, i] * v

            thickness = column.thickness[k] * (fields.theta.now[k, j, i] * (1 + q) + column.theta[k] * q)
            diagnosed.geopotential[k, j, i] = bottom + 0.5 * thickness
            bottom += thickness


@inline
def outflow(u: Field, v: Field, q: Field, grid: SecondOrderGrid, boxes: Boxes, j: int, i: Lane) -> Pack:
    """The horizontal terms of (2.18) in one layer: the rate at which its wind alone would lower q."""
    carried = 0.0
    for dj, di in AROUND:
        m = boxes.m[j - dj, i - di]
        carried += m * m * box_advection(q, u[j - dj, i - di], v[j - dj, i - di], j - dj, i - di)
    spreading = grid.mu[j, i] * (box_ddx(u, j - 1, i - 1) + box_ddy(v, j - 1, i - 1))
    return grid.inverse_spacing * (KAPPA * (1 + q[j, i]) * spreading + 0.25 * carried)


@routine
def diagnose_continuity(
    fields: Fields, grid: SecondOrderGrid, boxes: Boxes, diagnosed: Diagnosed, row: Row
) -> None:
    """Equations (3.8) and (3.9), which are the sum and the difference of (2.18) over the layers."""
    u, v, q, j = fields.u.now, fields.v.now, fields.q.now[0], row.j
    for i in lanes(q, row.start, row.stop):
        lower = outflow(u[LOWER], v[LOWER], q, grid, boxes, j, i)
        upper = outflow(u[UPPER], v[UPPER], q, grid, boxes, j, i)
        diagnosed.q_tendency[j, i] = -DEPTH * (lower + upper)
        sigma_dot = DEPTH / (2 * KAPPA) * (lower - upper) / (1 + q[j, i])
        diagnosed.sigma_dot[j, i] = where(boxes.free[j, i] > 0, sigma_dot, 0.0)


@inline
def vertical_advection_in_box(a: Field, sigma_dot: Field, j: int, i: Lane) -> Pack:
    """sigma dot da/dsigma, which is the same in both layers."""
    return 0.5 / DEPTH * box_mean(sigma_dot, j, i) * (box_mean(a[LOWER], j, i) - box_mean(a[UPPER], j, i))


@routine
def predict_winds(
    step: Step,
    fields: Fields,
    grid: SecondOrderGrid,
    column: LayerConstants,
    boxes: Boxes,
    diagnosed: Diagnosed,
    row: Row,
) -> None:
    """Equations (3.5) and (3.6)."""
    q, j = fields.q.now[0], row.j
    for i in lanes(q, row.start, row.stop):
        vertical_advection_of_u = (
            vertical_advection_in_box(diagnosed.u, diagnosed.sigma_dot, j, i) / boxes.m[j, i]
        )
        vertical_advection_of_v = (
            vertical_advection_in_box(diagnosed.v, diagnosed.sigma_dot, j, i) / boxes.m[j, i]
        )
        for k in range(2):
            u, v, phi = (
                box_mean(diagnosed.u[k], j, i),
                box_mean(diagnosed.v[k], j, i),
                diagnosed.geopotential[k],
            )
            curvature = u * box_ddy(boxes.m_at_points, j, i) - v * box_ddx(boxes.m_at_points, j, i)
            f_hat = box_mean(grid.f, j, i) + grid.inverse_spacing * curvature
            gamma_theta = column.gamma[k] * (column.theta[k] + box_mean(fields.theta.now[k], j, i))

            force = box_ddx(phi, j, i) + gamma_theta * box_ddx(q, j, i)
            gradients = grid.inverse_spacing * (force + box_advection(diagnosed.u[k], u, v, j, i))
            tendency = f_hat * fields.v.now[k, j, i] - gradients - vertical_advection_of_u
            advance(fields.u, tendency, step, grid, boxes.rim, AT_U, k, j, i)

            force = box_ddy(phi, j, i) + gamma_theta * box_ddy(q, j, i)
            gradients = grid.inverse_spacing * (force + box_advection(diagnosed.v[k], u, v, j, i))
            tendency = -f_hat * fields.u.now[k, j, i] - gradients - vertical_advection_of_v
            advance(fields.v, tendency, step, grid, boxes.rim, AT_V, k, j, i)


@routine
def predict_mass(
    step: Step, fields: Fields, grid: SecondOrderGrid, boxes: Boxes, diagnosed: Diagnosed, row: Row
) -> None:
    """Equations (3.7) and (3.8). As in (4.7), the basic state's share of omega is not averaged."""
    theta, j = fields.theta.now, row.j
    for i in lanes(theta, row.start, row.stop):
        vertical = -0.5 / DEPTH * STABILITY * diagnosed.sigma_dot[j, i]
        for dj, di in AROUND:
            vertical += 0.25 * vertical_advection_in_box(theta, diagnosed.sigma_dot, j - dj, i - di)
        for k in range(2):
            carried = 0.0
            for dj, di in AROUND:
                u, v = box_mean(diagnosed.u[k], j - dj, i - di), box_mean(diagnosed.v[k], j - dj, i - di)
                carried += boxes.m[j - dj, i - di] * box_advection(theta[k], u, v, j - dj, i - di)
            tendency = -0.25 * grid.inverse_spacing * carried - vertical
            advance(fields.theta, tendency, step, grid, boxes.rim, AT_H, k, j, i)
        advance(fields.q, diagnosed.q_tendency[j, i], step, grid, boxes.rim, AT_H, 0, j, i)


@inline
def advance(
    a: Levels, tendency: Pack, step: Step, grid: SecondOrderGrid, rim: Field, at: int, k: int, j: int, i: Lane
) -> None:
    """The leapfrog; or on the rim (5.1), a single step from the mean of the four neighbours.

    The implicit terms span two steps, so with them the rim steps from the mean at level n - 1.
    """
    leapfrog(a, tendency, step.timing[SPAN], grid, at, k, j, i)
    on_rim = rim[at, j, i] > 0
    if any_lane(on_rim):
        single = len(step.transform.projections) == 0 and step.timing[LAST_SPAN] != 0
        start, span = (a.now[k], 0.5 * step.timing[SPAN]) if single else (a.old[k], step.timing[SPAN])
        mean = rim[at, j, i] * ((start[j, i - 1] + start[j, i + 1]) + (start[j - 1, i] + start[j + 1, i]))
        a.new[k, j, i] = where(on_rim, mean + span * tendency, a.new[k, j, i])
