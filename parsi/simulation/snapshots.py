"""An engine as the arrays and the facts that a checkpoint holds, and back."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import cftime
import numpy as np

from parsi.arrays import Array
from parsi.errors import InputError
from parsi.io.variables import Declared
from parsi.models.base import Model
from parsi.physics.scheme import Scheme, name_of, overrides
from parsi.physics.storage import key_of
from parsi.simulation.engine import Engine
from parsi.simulation.starting import make_tracers
from parsi.simulation.step_choice import takes_longest_step
from parsi.stepping.adaptive_step import common_period


def snapshot(engine: Engine) -> tuple[dict[str, Array], dict[str, Any]]:
    """All that the next step needs: arrays on the patch, and facts that JSON can hold."""
    engine.settle()
    (old, now, spare), boundary, clock = engine.stepper.levels, engine.stepper.boundary, engine.clock
    levels = {"old": old, "now": now}
    if not engine.model.patch.globe:
        spare[...] = 0
        spare[(slice(None), *boundary.points)] = boundary.values
        levels["boundary"] = spare
    start, reference = clock.start, dict(engine.model.reference)
    for part in engine.budgets:
        reference |= part.tally
    facts = {
        "step": clock.step,
        "start": [start.year, start.month, start.day, start.hour, start.minute, start.second],
        "calendar": start.calendar,
        "last_span": engine.stepper.last_span,
        "safe_step": engine.safe_step,
        "reference": reference,
        "forcings": engine.forcing_names,
    }
    if engine.adaptive:
        facts |= {"dt": clock.dt, "changed": clock.changed, "frequency": engine.frequency}
        facts |= {"period": float(engine.adaptive.period), "branched_at": engine.branched_at}
    arrays = {each.key: each.values for each in engine.declared() if each.key}
    return levels | arrays, facts


def fill(declared: Iterable[Declared], arrays: Mapping[str, Array]) -> None:
    for each in declared:
        if each.key in arrays:
            if arrays[each.key].size != each.values.size:
                raise InputError(
                    f"the field {each.name} has other layers than it has in the checkpoint. "
                    "Declare it as it was, or start a new run."
                )
            each.values[...] = arrays[each.key].reshape(each.values.shape)


def restore(
    model: Model,
    schemes: Sequence[Scheme],
    tracers: Mapping[str, str],
    arrays: Mapping[str, Array],
    facts: Mapping[str, Any],
) -> Engine:
    """From what `snapshot` gave. `tracers` gives their units by name."""
    fill(model.declared(), arrays)
    model.reference.update(facts["reference"])
    model.prepare()
    start = cftime.datetime(*facts["start"], calendar=facts["calendar"])
    engine = Engine(model, arrays["now"], start, facts["safe_step"], schemes, make_tracers(model, tracers))
    start_new_fields(engine, arrays)
    fill(engine.declared(), arrays)
    for part in engine.budgets:
        part.resume({name: model.reference.pop(name) for name in part.tally if name in model.reference})

    stepper, clock = engine.stepper, engine.clock
    clock.step, engine.forcing_names = facts["step"], facts.get("forcings", [])
    if engine.adaptive:
        clock.dt, clock.changed, engine.frequency = facts["dt"], tuple(facts["changed"]), facts["frequency"]
        engine.adaptive.period = common_period([facts["period"]])
        engine.branched_at = facts.get("branched_at")
        stepper.change_step(clock.dt)
    if not model.patch.globe:
        stepper.boundary.values = arrays["boundary"][(slice(None), *stepper.boundary.points)]
    stepper.levels, stepper.last_span = stepper.levels._replace(old=arrays["old"]), facts["last_span"]
    stepper.completed = engine.advect_tracers if engine.tracers else None
    if engine.physics:
        engine.physics.set_calendar(clock)
    if clock.step:
        engine.noise.give_up()
    if not takes_longest_step(model.settings):
        engine.align_step_with(model.settings["run.hours"], "run.hours")
    return engine


def start_new_fields(engine: Engine, arrays: Mapping[str, Array]) -> None:
    """Those of a scheme that joins a run as it is resumed."""
    with engine.stepper.world.together():
        for scheme in engine.physics.schemes if engine.physics else ():
            assert engine.physics
            kept = [field.name for field in scheme.fields if field.name in engine.physics.storage.planes]
            if any(key_of(name) not in arrays for name in kept):
                if overrides(scheme, "starting_values"):
                    raise InputError(
                        f"the scheme {name_of(scheme)} takes its fields from the starting state, so it "
                        "cannot join a run that is resumed. Start a new run from this one's file."
                    )
                engine.physics.storage.start(scheme, *np.nonzero(engine.model.patch.inside))
