"""What the stepper hands to a model's sweep, and the parts of a sweep that all models share."""

from typing import NamedTuple

from parsi.compiled import Field, any_lane, inline, lanes, routine
from parsi.stepping.boundary import Zone, relax
from parsi.stepping.schedule import Row
from parsi.stepping.state import Levels, second_difference
from parsi.stepping.transform import Transform, add_corrections


class Step(NamedTuple):
    """A sweep completes the last step, which made `state.now`, and predicts `state.new`."""

    schedule: Field
    state: Levels
    transform: Transform
    zone: Zone
    limits: Field  # for each plane, the magnitude that is a blow-up
    span: float  # the time from `old` to `new`: 2 dt, or dt at the start
    last_span: float  # that of the step being completed
    smoothing: float  # the time filter's alpha
    diabatic: bool  # false when running backwards, where physics makes no sense


@inline
def correct(step: Step, row: Row) -> None:
    """Step (e): add the implicit corrections to `now`, and draw it towards the boundary values."""
    add_corrections(step.transform, step.state.now, row)
    relax(step.zone, step.state.now, row)


@routine
def filter_time(step: Step, row: Row) -> bool:
    """Step (f): smooth `old`, now that the level after it is final. Returns whether that level is sane."""
    state, j, insane = step.state, row.j, False
    earlier = Levels(state.new, state.old, state.now)
    for k in range(len(state.now)):
        for i in lanes(state.now, row.start, row.stop):
            state.old[k, j, i] += step.smoothing * second_difference(earlier, k, j, i)
            insane |= ~(abs(state.now[k, j, i]) < step.limits[k])
    return not any_lane(insane)
