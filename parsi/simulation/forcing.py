"""The user's own tendencies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from parsi.arrays import Array
from parsi.errors import InputError
from parsi.simulation.engine import Engine


@dataclass(frozen=True)
class Tile:
    """What a forcing sees: this rank's rectangle of the grid. Its arrays are (level, y, x) or (y, x)."""

    hours: float  # since the start
    lat: Array  # of the height points, degrees
    lon: Array
    fields: Mapping[str, Array]  # the model's own variables, read-only


Forcing = Callable[[Tile], Mapping[str, ArrayLike]]


def apply_forcings(engine: Engine, forcings: Sequence[Forcing]) -> None:
    """A forward step on the new level, over the time that the leapfrog step spanned.

    The time filter has already seen that level, so the one before it gets the filter's share of the change.
    """
    model, stepper, view = engine.model, engine.stepper, engine.model.patch.frame.view
    state, points = engine.settle(), model.patch.points()
    before = view(state).copy()
    before.flags.writeable = False
    fields = {name: before[planes] for name, planes in model.planes.items()}
    tile = Tile(engine.clock.hours, view(points.lat), view(points.lon), fields)
    staggers = {variable.name: variable.stagger for variable in model.variables}
    with model.patch.world.together():
        for forcing in forcings:
            for name, tendency in forcing(tile).items():
                if name not in staggers:
                    raise InputError(
                        f"a forcing gave a tendency of {name}, "
                        f"but this model's variables are {', '.join(staggers)}."
                    )
                change = (
                    view(stepper.boundary.free(staggers[name])) * stepper.last_span * np.asarray(tendency)
                )
                view(state[model.planes[name]])[...] += change
                view(stepper.levels.old[model.planes[name]])[...] += stepper.smoothing * change
    stepper.halo.exchange(state)
    stepper.halo.exchange(stepper.levels.old)
