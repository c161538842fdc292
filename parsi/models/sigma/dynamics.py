"""One sweep of the sigma model.

The mass variables are departures from the ICAO atmosphere at rest on the model's mountains:

    T = T_icao(sigma ps_icao) + t,    ps = ps_icao (1 + p).

The two large terms of that atmosphere's pressure gradient cancel, and are left out instead of being
differenced. Diffusion acts on t, so it does not carry the standard lapse rate's heat up the slopes.
"""

from typing import NamedTuple

from parsi.compiled import Field, Lane, Pack, inline, kernel, lanes, maximum, packed, rolling, routine
from parsi.constants import KAPPA, R_DRY
from parsi.grid.standard_atmosphere import TROPOPAUSE_TEMPERATURE
from parsi.models.hole_filling import fill_holes
from parsi.models.operators import (
    AT_H,
    AT_U,
    AT_V,
    AnyGrid,
    Flow,
    advecting_wind,
    advection,
    at_u,
    at_v,
    divergence,
    flow_at_h,
    interpolate_winds,
    leapfrog,
    limit_to_neighbours,
    u_tendency,
    v_tendency,
    vertical_advection,
    vertical_advection_of_u,
    vertical_advection_of_v,
)
from parsi.models.sigma.humidity import FluxForm, predict_humidity
from parsi.stepping.schedule import CORRECT, DIAGNOSE, FILTER, INTERPOLATE, Row, task
from parsi.stepping.state import Levels
from parsi.stepping.sweep import SPAN, Step, asselin_filter, correct, monitor_cfl, run_hooks
from parsi.stepping.transform import project


class Fields(NamedTuple):
    u: Levels
    v: Levels
    t: Levels
    p: Levels  # one plane
    q: Levels


class StandardAtmosphere(NamedTuple):
    pressure: Field  # ps_icao
    lower: Field  # the ICAO troposphere's power law at that pressure, K
    upper: Field  # and the upper stratosphere's
    log_pressure: Field  # ln ps_icao, if the humidity is advected in flux form; else it has no rows


class SigmaLevels(NamedTuple):
    interfaces: Field
    thickness: Field
    log_ratio: Field
    alpha: Field
    lower: Field  # sigma to the power of each law
    upper: Field


@rolling
class Diagnosed(NamedTuple):
    """The last few rows of what is derived from the state."""

    temperature: Field
    pressure: Field  # ps
    sigma_dot: Field  # plane k is above layer k
    omega_over_p: Field
    geopotential: Field  # of t alone
    slopes: Field  # of ln ps_icao along x and y, then of ln(1 + p)
    p_tendency: Field
    flux_form: FluxForm


@kernel
def sweep(
    step: Step,
    fields: Fields,
    grid: AnyGrid,
    icao: StandardAtmosphere,
    levels: SigmaLevels,
    diagnosed: Diagnosed,
) -> None:
    step, fields, grid, icao, levels, diagnosed = packed((step, fields, grid, icao, levels, diagnosed))
    span = step.timing[SPAN]
    for n in range(len(step.schedule)):
        stage, row = task(step.schedule, n)
        if stage == CORRECT:
            correct(step, row)  # (e)
            fill_holes(fields.q.now, levels.thickness, row)
            run_hooks(step.physics.columns, row)
        elif stage == FILTER:
            asselin_filter(step, row)  # (f)
        elif stage == INTERPOLATE:
            interpolate_winds(fields.u.now, fields.v.now, grid, row)
            add_reference(fields, icao, levels, diagnosed, row)
        elif stage == DIAGNOSE:
            diagnose_continuity(fields, grid, icao, levels, diagnosed, row)
            diagnose_hydrostatics(fields.t.now, levels, diagnosed, row)
            run_hooks(step.physics.surface, row)
        else:
            predict_winds(fields, grid, levels, diagnosed, span, row)  # (a), (b)
            predict_scalars(fields, grid, levels, diagnosed, not len(icao.log_pressure), span, row)
            if len(icao.log_pressure):
                predict_humidity(fields, grid, icao.log_pressure, levels.thickness, diagnosed, span, row)
            run_hooks(step.physics.prediction, row)
            project(step.transform, step.state, row)  # (c)
            monitor_cfl(step, fields.u.now, fields.v.now, diagnosed.sigma_dot, levels.thickness, row)


@inline
def surface_pressure(icao: StandardAtmosphere, p: Field, j: int, i: Lane) -> Pack:
    return icao.pressure[j, i] * (1 + p[0, j, i])


@inline
def temperature(icao: StandardAtmosphere, levels: SigmaLevels, t: Field, k: int, j: int, i: Lane) -> Pack:
    lower, upper = levels.lower[k] * icao.lower[j, i], levels.upper[k] * icao.upper[j, i]
    return maximum(maximum(lower, upper), TROPOPAUSE_TEMPERATURE) + t[k, j, i]


@inline
def log_difference(a: Pack, b: Pack) -> Pack:
    """ln b - ln a, in the form that matches the mass flux between them."""
    return 2 * (b - a) / (b + a)


@routine
def add_reference(
    fields: Fields, icao: StandardAtmosphere, levels: SigmaLevels, diagnosed: Diagnosed, row: Row
) -> None:
    """The full virtual temperature and surface pressure, from their departures."""
    t, j = fields.t.now, row.j
    for i in lanes(t, row.start, row.stop):
        diagnosed.pressure[0, j, i] = surface_pressure(icao, fields.p.now, j, i)
    for k in range(len(t)):
        for i in lanes(t, row.start, row.stop):
            diagnosed.temperature[k, j, i] = temperature(icao, levels, t, k, j, i)


@routine
def diagnose_continuity(
    fields: Fields,
    grid: AnyGrid,
    icao: StandardAtmosphere,
    levels: SigmaLevels,
    diagnosed: Diagnosed,
    row: Row,
) -> None:
    """The flux-form continuity equation gives the surface-pressure tendency, sigma-dot and omega / p."""
    u, v, p, j, standard = fields.u.now, fields.v.now, fields.p.now, row.j, icao.pressure
    for i in lanes(u, row.start, row.stop):
        ps, here = diagnosed.pressure[0], diagnosed.pressure[0, j, i]
        metric, inverse = grid.mu[j, i] * grid.inverse_spacing, 1 / here
        log_ps_step = Flow(
            inverse * (here - at_u(ps, grid, j, i - 1)),
            inverse * (at_u(ps, grid, j, i) - here),
            inverse * (here - at_v(ps, grid, j - 1, i)),
            inverse * (at_v(ps, grid, j, i) - here),
        )
        east, north = ps[j, i + 1], ps[j + 1, i]

        above = 0.0  # div(ps v) / ps, summed over the layers so far
        for k in range(len(u)):
            flow = flow_at_h(u[k], v[k], j, i)
            v_grad_log_ps = metric * (
                flow.west * log_ps_step.west
                + flow.east * log_ps_step.east
                + flow.south * log_ps_step.south
                + flow.north * log_ps_step.north
            )
            outflow = metric * divergence(flow) + v_grad_log_ps
            expansion = levels.log_ratio[k] / levels.thickness[k] * above + levels.alpha[k] * outflow
            above += levels.thickness[k] * outflow
            diagnosed.omega_over_p[k, j, i], diagnosed.sigma_dot[k + 1, j, i] = (
                v_grad_log_ps - expansion,
                -above,
            )
        for k in range(1, len(u) + 1):
            diagnosed.sigma_dot[k, j, i] += levels.interfaces[k] * above
        diagnosed.p_tendency[0, j, i] = -(1 + p[0, j, i]) * above

        along_x = log_difference(standard[j, i], standard[j, i + 1])
        along_y = log_difference(standard[j, i], standard[j + 1, i])
        diagnosed.slopes[0, j, i], diagnosed.slopes[2, j, i] = along_x, log_difference(here, east) - along_x
        diagnosed.slopes[1, j, i], diagnosed.slopes[3, j, i] = along_y, log_difference(here, north) - along_y


@routine
def diagnose_hydrostatics(t: Field, levels: SigmaLevels, diagnosed: Diagnosed, row: Row) -> None:
    j = row.j
    for i in lanes(t, row.start, row.stop):
        below = 0.0
        for k in range(len(t) - 1, -1, -1):
            diagnosed.geopotential[k, j, i] = R_DRY * (below + levels.alpha[k] * t[k, j, i])
            below += levels.log_ratio[k] * t[k, j, i]


@routine
def predict_winds(
    fields: Fields, grid: AnyGrid, levels: SigmaLevels, diagnosed: Diagnosed, span: float, row: Row
) -> None:
    u, v, j, slopes, r_over_dx = fields.u, fields.v, row.j, diagnosed.slopes, R_DRY * grid.inverse_spacing
    for k in range(len(u.now)):
        t, virtual, geopotential = fields.t.now[k], diagnosed.temperature[k], diagnosed.geopotential[k]
        per_sigma = 1 / levels.thickness[k]
        for i in lanes(t, row.start, row.stop):
            tendency = u_tendency(u.now, v.now, geopotential, grid, k, j, i)
            tendency -= r_over_dx * (
                at_u(t, grid, j, i) * slopes[0, j, i] + at_u(virtual, grid, j, i) * slopes[2, j, i]
            )
            tendency -= vertical_advection_of_u(u.now, diagnosed.sigma_dot, per_sigma, k, j, i)
            leapfrog(u, tendency, span, grid, AT_U, k, j, i)
        for i in lanes(t, row.start, row.stop):
            tendency = v_tendency(u.now, v.now, geopotential, grid, k, j, i)
            tendency -= r_over_dx * (
                at_v(t, grid, j, i) * slopes[1, j, i] + at_v(virtual, grid, j, i) * slopes[3, j, i]
            )
            tendency -= vertical_advection_of_v(v.now, diagnosed.sigma_dot, per_sigma, k, j, i)
            leapfrog(v, tendency, span, grid, AT_V, k, j, i)


@routine
def predict_scalars(
    fields: Fields,
    grid: AnyGrid,
    levels: SigmaLevels,
    diagnosed: Diagnosed,
    with_humidity: bool,
    span: float,
    row: Row,
) -> None:
    virtual, q, p, j = diagnosed.temperature, fields.q, fields.p, row.j
    for k in range(len(virtual)):
        per_sigma = 1 / levels.thickness[k]
        for i in lanes(virtual, row.start, row.stop):
            flow = advecting_wind(fields.u.now, fields.v.now, grid, k, j, i)
            metric = -grid.inverse_spacing * grid.mu[j, i]
            above, below = diagnosed.sigma_dot[k, j, i], diagnosed.sigma_dot[k + 1, j, i]

            tendency = KAPPA * virtual[k, j, i] * diagnosed.omega_over_p[k, j, i]
            tendency += metric * advection(virtual[k], flow, j, i)
            tendency -= vertical_advection(virtual, above, below, per_sigma, k, j, i)
            leapfrog(fields.t, tendency, span, grid, AT_H, k, j, i)
            if with_humidity:
                tendency = metric * advection(q.now[k], flow, j, i)
                tendency -= vertical_advection(q.now, above, below, per_sigma, k, j, i)
                leapfrog(q, tendency, span, grid, AT_H, k, j, i)
                limit_to_neighbours(q, grid, k, j, i)
    for i in lanes(virtual, row.start, row.stop):  # without diffusion, which would not conserve mass
        p.new[0, j, i] = p.old[0, j, i] + span * diagnosed.p_tendency[0, j, i]
