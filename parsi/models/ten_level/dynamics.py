"""One sweep of the ten-level model. Equation numbers are those of Forrester (1976)."""

from typing import NamedTuple

from parsi.compiled import (
    Field,
    Lane,
    Pack,
    inline,
    kernel,
    lanes,
    packed,
    rolling,
    routine,
)
from parsi.constants import GRAVITY
from parsi.models.hole_filling import fill_holes
from parsi.models.operators import (
    AT_H,
    AT_U,
    AT_V,
    AnyGrid,
    advecting_wind,
    advection,
    at_u,
    at_v,
    divergence,
    flow_at_h,
    interpolate_winds,
    leapfrog,
    limit_to_neighbours,
    sum_of_flows,
    u_tendency,
    v_tendency,
    vertical_advection,
    vertical_advection_of_u,
    vertical_advection_of_v,
)
from parsi.models.ten_level.vertical import INTERVAL
from parsi.stepping.schedule import CORRECT, DIAGNOSE, FILTER, INTERPOLATE, Row, task
from parsi.stepping.state import Levels
from parsi.stepping.sweep import SPAN, Step, asselin_filter, correct, monitor_cfl, run_hooks
from parsi.stepping.transform import project

LEVELS, LAYERS = 10, 9


class Fields(NamedTuple):
    u: Levels
    v: Levels
    h: Levels  # nine thicknesses and the 1000 hPa height, less their ICAO values
    r: Levels  # humidity in the nine layers
    orography: Field
    spurious_mass: Field  # what advection has added to the 1000 hPa height since it was last summed, m
    mass_sink: Field  # one value: the rate at which to take the mean of that out again, m/s


class PressureLevels(NamedTuple):
    weight: Field  # Pa, for each level
    beta: Field  # (plane, 4): the ICAO value, and the weights of the planes above, here and below


@rolling
class Diagnosed(NamedTuple):
    """The last few rows of what is derived from the state."""

    omega: Field  # plane k is above level k, and the last is at 1000 hPa
    geopotential: Field


@kernel
def sweep(step: Step, fields: Fields, grid: AnyGrid, levels: PressureLevels, diagnosed: Diagnosed) -> None:
    step, fields, grid, levels, diagnosed = packed((step, fields, grid, levels, diagnosed))
    span = step.timing[SPAN]
    for n in range(len(step.schedule)):
        stage, row = task(step.schedule, n)
        if stage == CORRECT:
            correct(step, row)  # (e)
            fill_holes(fields.r.now, levels.weight, row)
            run_hooks(step.physics.columns, row)
        elif stage == FILTER:
            asselin_filter(step, row)  # (f)
        elif stage == INTERPOLATE:
            interpolate_winds(fields.u.now, fields.v.now, grid, row)
        elif stage == DIAGNOSE:
            diagnose(fields, grid, levels, diagnosed, row)
            run_hooks(step.physics.surface, row)
        else:
            predict_winds(fields, grid, levels, diagnosed, span, row)  # (a), (b)
            predict_layers(fields, grid, levels, diagnosed.omega, span, row)
            predict_1000_hpa(fields, grid, levels, diagnosed.omega, span, row)
            run_hooks(step.physics.prediction, row)
            project(step.transform, step.state, row)  # (c)
            monitor_cfl(step, fields.u.now, fields.v.now, diagnosed.omega, levels.weight, row)


@routine
def diagnose(fields: Fields, grid: AnyGrid, levels: PressureLevels, diagnosed: Diagnosed, row: Row) -> None:
    """omega, summed downwards by (14), and the geopotential, summed upwards."""
    u, v, h, j = fields.u.now, fields.v.now, fields.h.now, row.j
    for i in lanes(h, row.start, row.stop):
        metric, omega, geopotential = grid.mu[j, i] * grid.inverse_spacing, 0.0, 0.0
        for k in range(LEVELS):
            omega -= levels.weight[k] * metric * divergence(flow_at_h(u[k], v[k], j, i))
            diagnosed.omega[k + 1, j, i] = omega
        for k in range(LEVELS - 1, -1, -1):
            geopotential += GRAVITY * h[k, j, i]
            diagnosed.geopotential[k, j, i] = geopotential


@routine
def predict_winds(
    fields: Fields, grid: AnyGrid, levels: PressureLevels, diagnosed: Diagnosed, span: float, row: Row
) -> None:
    """Equations (1) and (2)."""
    u, v, j = fields.u, fields.v, row.j
    for k in range(LEVELS):
        per_pascal = 1 / levels.weight[k]
        for i in lanes(u.now, row.start, row.stop):
            tendency = u_tendency(u.now, v.now, diagnosed.geopotential[k], grid, k, j, i)
            tendency -= vertical_advection_of_u(u.now, diagnosed.omega, per_pascal, k, j, i)
            leapfrog(u, tendency, span, grid, AT_U, k, j, i)
        for i in lanes(v.now, row.start, row.stop):
            tendency = v_tendency(u.now, v.now, diagnosed.geopotential[k], grid, k, j, i)
            tendency -= vertical_advection_of_v(v.now, diagnosed.omega, per_pascal, k, j, i)
            leapfrog(v, tendency, span, grid, AT_V, k, j, i)


@inline
def beta(levels: PressureLevels, h: Field, k: int, j: int, i: Lane) -> Pack:
    """The static stability of (3a) or (3b): the ICAO value and the departure from it."""
    row, above, below = levels.beta[k], max(k - 1, 0), min(k + 1, LAYERS)
    return row[0] + row[1] * h[above, j, i] + row[2] * h[k, j, i] + row[3] * h[below, j, i]


@routine
def predict_layers(
    fields: Fields, grid: AnyGrid, levels: PressureLevels, omega: Field, span: float, row: Row
) -> None:
    """Equations (3a) and (4), with the mean of the winds above and below each layer."""
    u, v, h, r, j = fields.u.now, fields.v.now, fields.h, fields.r, row.j
    for k in range(LAYERS):
        for i in lanes(u, row.start, row.stop):
            twice = sum_of_flows(advecting_wind(u, v, grid, k, j, i), advecting_wind(u, v, grid, k + 1, j, i))
            metric, here = -0.5 * grid.inverse_spacing * grid.mu[j, i], omega[k + 1, j, i]

            tendency = metric * advection(h.now[k], twice, j, i) - beta(levels, h.now, k, j, i) * here
            leapfrog(h, tendency, span, grid, AT_H, k, j, i)

            above, below = omega[k, j, i] + here, here + omega[k + 2, j, i]  # twice omega on the levels
            vertical = vertical_advection(r.now, above, below, 0.5 / INTERVAL, k, j, i)
            leapfrog(r, metric * advection(r.now[k], twice, j, i) - vertical, span, grid, AT_H, k, j, i)
            limit_to_neighbours(r, grid, k, j, i)


@routine
def predict_1000_hpa(
    fields: Fields, grid: AnyGrid, levels: PressureLevels, omega: Field, span: float, row: Row
) -> None:
    """Equation (3b): the air at 1000 hPa rises and falls with the ground.

    Its advection has no divergence term to match, and so makes mass. `mass_sink` takes that out.
    """
    h, j, k = fields.h, row.j, LEVELS - 1
    for i in lanes(h.now, row.start, row.stop):
        flow = advecting_wind(fields.u.now, fields.v.now, grid, k, j, i)
        advected = advection(h.now[k], flow, j, i) - advection(fields.orography, flow, j, i)
        advected *= -grid.inverse_spacing * grid.mu[j, i]
        fields.spurious_mass[j, i] += 0.5 * span * advected
        tendency = advected - beta(levels, h.now, k, j, i) * omega[LEVELS, j, i] - fields.mass_sink[0]
        leapfrog(h, tendency, span, grid, AT_H, k, j, i)


@kernel
def interpolate_to_winds(field: Field, grid: AnyGrid, result: Field) -> None:
    field, grid, result = packed((field, grid, result))
    for j in range(1, len(field) - 2):
        for i in lanes(field, 0, len(field[0])):
            result[0, j, i], result[1, j, i] = at_u(field, grid, j, i), at_v(field, grid, j, i)
