"""Dinosaur's baroclinic wave at T85 with ten layers and one tracer. `peer.py` runs this in Dinosaur's Python.

python tests/benchmarks/dinosaur_day.py STEPPER MINUTES BITS DAYS

It prints each day's processor seconds and lowest surface pressure as JSON, and stops at a blow-up.
"""

import json
import sys
import time

import jax
import numpy as np

stepper, minutes, bits, days = sys.argv[1], float(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4])
jax.config.update("jax_enable_x64", bits == 64)

from dinosaur import (  # noqa: E402
    coordinate_systems,
    leapfrog_utils,
    primitive_equations,
    primitive_equations_states,
    scales,
    sigma_coordinates,
    spherical_harmonic,
    time_integration,
    units,
)

grid = spherical_harmonic.Grid.T85(spherical_harmonics_impl=spherical_harmonic.FastSphericalHarmonics)
coordinates = coordinate_systems.CoordinateSystem(grid, sigma_coordinates.SigmaCoordinates.equidistant(10))
specs = units.SimUnits.from_si()
dt = specs.nondimensionalize(minutes * scales.units.minute)

jet, features = primitive_equations_states.steady_state_jw(coordinates, specs)
state = jet() + primitive_equations_states.baroclinic_perturbation_jw(coordinates, specs)
state.tracers = {"tracer": primitive_equations_states.gaussian_scalar(coordinates, specs)}
orography = primitive_equations.truncated_modal_orography(features["orography"], coordinates)
eulerian = primitive_equations.PrimitiveEquationsSigma
kind = primitive_equations.SemiLagrangianPrimitiveEquations if stepper == "settls" else eulerian
reference = np.full(10, specs.nondimensionalize(300 * scales.units.degK))  # isothermal, for the longest steps
state.temperature_variation += grid.to_modal(
    (features["ref_temperatures"] - reference)[:, None, None] + np.zeros(grid.nodal_shape)
)
equations = kind(reference, orography, coordinates, specs)

filters = [time_integration.exponential_step_filter(grid, dt)]
if stepper == "leapfrog":
    step, carried, latest = leapfrog_utils.semi_implicit_leapfrog(equations, dt), (state, state), 1
    filters = [
        leapfrog_utils.exponential_leapfrog_step_filter(grid, dt),
        leapfrog_utils.robert_asselin_leapfrog_filter(0.05),
    ]
elif stepper == "settls":
    step, latest = time_integration.semi_lagrangian_settls(equations, dt), 0
    carried = time_integration.semi_lagrangian_settls_init(equations, dt)(state)
    filters = [time_integration.settls_step_filter(filters[0])]
else:
    step, carried, latest = getattr(time_integration, stepper)(equations, dt), state, None

day = time_integration.repeated(time_integration.step_with_filters(step, filters), round(1440 / minutes))
day = jax.jit(day).lower(carried).compile()
for _ in range(days):
    began = time.process_time()
    carried = jax.block_until_ready(day(carried))
    seconds = time.process_time() - began
    state = carried if latest is None else carried[latest]
    pressure = specs.dimensionalize(np.exp(grid.to_nodal(state.log_surface_pressure).min()), scales.units.hPa)
    print(json.dumps({"seconds": seconds, "lowest": float(pressure.magnitude)}), flush=True)
    if not 850 < pressure.magnitude < 1010:
        break
