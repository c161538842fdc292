"""What the stepper hands to a model's sweep, and the parts of a sweep that all models share."""

from typing import NamedTuple

import numpy as np

from parsi.compiled import (
    Field,
    Lane,
    Pack,
    any_lane,
    call,
    inline,
    lanes,
    largest_lane,
    minimum,
    routine,
    where,
)
from parsi.parallel.patch import Patch
from parsi.stepping.boundary import RelaxationZone, relax
from parsi.stepping.schedule import Row
from parsi.stepping.stability import slope_wavenumber
from parsi.stepping.state import Levels, second_difference
from parsi.stepping.transform import Transform, add_corrections

BLOWN_UP, STOP_REASON, FREQUENCY = range(3)  # the places in the status that a step's reduction carries
# The places in a step's `timing`: the time from `old` to `new`, which is 2 dt or at the start dt; that of the
# step being completed; and the time filter's alpha.
SPAN, LAST_SPAN, ASSELIN = range(3)
NO_HOOKS = np.zeros((0, 2), np.int64)


class CflMonitor(NamedTuple):
    """The explicit terms' highest frequency is `wind` (|u| + |v|) + `rest`, plus that of vertical advection.

    The CFL condition is that this, times the step, stays under 1.
    """

    watched: bool
    broad: bool  # whether to take the mean wind round a point, if that is less: see `monitor_cfl`
    wind: Field  # 1/m; zero, as is `rest`, off the tile's forecast points
    rest: Field  # that of the explicit gravity waves, or of inertial ones, 1/s

    @classmethod
    def of(
        cls, patch: Patch, watched: bool, broad: bool, order: int, wave_speed: float, inertial: bool
    ) -> "CflMonitor":
        """A bound on the frequency of all waves, which is close for those that run along a diagonal.

        `inertial`: allow for the Coriolis frequency too. It is a quarter of the limit in a polar night jet.
        """
        if not watched:
            return cls(False, False, np.zeros((0, 0), patch.dtype), np.zeros((0, 0), patch.dtype))
        points, steepest = patch.points(), slope_wavenumber(np.linspace(0, np.pi, 181), order).max()
        coriolis = inertial * np.abs(points.coriolis) * patch.domain.spacing
        fields = steepest * points.m**2, np.maximum(2 * np.sqrt(2) * wave_speed * points.m, coriolis)
        return cls(
            True,
            broad,
            *(patch.array(patch.forecast * each / patch.domain.spacing) for each in fields),
        )


class Hooks(NamedTuple):
    """The kernels of the physics that a sweep calls for each row. Each table has rows of a `Hook`."""

    columns: Field = NO_HOOKS  # on the new level, once it is corrected
    surface: Field = NO_HOOKS  # a row ahead of the prediction
    prediction: Field = NO_HOOKS  # on the prediction, before it is projected


class Step(NamedTuple):
    """A sweep completes the last step, which made `state.now`, and predicts `state.new`."""

    schedule: Field
    state: Levels
    transform: Transform
    zone: RelaxationZone
    limits: Field  # for each plane, the magnitude that is a blow-up
    cfl_monitor: CflMonitor
    status: Field
    timing: Field  # it changes in place, so that a sweep that is bound once serves every step
    physics: Hooks


@inline
def correct(step: Step, row: Row) -> None:
    """Step (e): add the implicit corrections to `now`, and draw it towards the boundary values."""
    add_corrections(step.transform, step.state.now, row)
    relax(step.zone, step.state.now, row)


@inline
def run_hooks(hooks: Field, row: Row) -> None:
    for n in range(len(hooks)):
        call(hooks[n, 0], (hooks[n, 1], row.j, row.start, row.stop))


@routine
def asselin_filter(step: Step, row: Row) -> None:
    """Step (f): the Robert-Asselin filter of `old`. It also notes whether the level after it has blown up."""
    state, j, alpha, out_of_bounds = step.state, row.j, step.timing[ASSELIN], False
    earlier = Levels(state.new, state.old, state.now)
    for k in range(len(state.now)):
        for i in lanes(state.now, row.start, row.stop):
            state.old[k, j, i] += alpha * second_difference(earlier, k, j, i)
            out_of_bounds |= ~(abs(state.now[k, j, i]) < step.limits[k])
    if any_lane(out_of_bounds):
        step.status[BLOWN_UP] = 1


@routine
def monitor_cfl(step: Step, u: Field, v: Field, vertical_velocity: Field, depth: Field, row: Row) -> None:
    """Keep the highest frequency. Plane k of the velocity is above level k, which is `depth[k]` thick.

    An unstable wave spans several points, so a jet that is narrower than that is stable beyond its own CFL
    limit. On the globe, whose jets are only a few points wide, the mean of four neighbours allows for that.
    """
    monitor, j, top = step.cfl_monitor, row.j, step.status[FREQUENCY]
    for k in range(len(u) if monitor.watched else 0):
        per_depth = 0.5 / depth[k]
        for i in lanes(u, row.start, row.stop):
            wind, speed = monitor.wind[j, i], abs(u[k, j, i]) + abs(v[k, j, i])
            rest = monitor.rest[j, i] + per_depth * abs(
                vertical_velocity[k, j, i] + vertical_velocity[k + 1, j, i]
            )
            if any_lane((wind > 0) & (wind * speed + rest > top)):
                if monitor.broad:
                    speed = minimum(abs(diagonal_mean(u[k], j, i)) + abs(diagonal_mean(v[k], j, i)), speed)
                top = max(top, largest_lane(where(wind > 0, wind * speed + rest, 0.0)))
    step.status[FREQUENCY] = top


@inline
def diagonal_mean(a: Field, j: int, i: Lane) -> Pack:
    return 0.25 * ((a[j - 1, i - 1] + a[j + 1, i + 1]) + (a[j - 1, i + 1] + a[j + 1, i - 1]))
