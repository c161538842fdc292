"""The semi-implicit leapfrog step."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from parsi.arrays import Array
from parsi.errors import RunError
from parsi.parallel.patch import CORNER, Patch
from parsi.settings import Settings
from parsi.stepping.boundary import Boundary
from parsi.stepping.implicit import ImplicitStep
from parsi.stepping.lattice import Lattice
from parsi.stepping.modes import Modes
from parsi.stepping.schedule import COMPLETE, make_schedule
from parsi.stepping.state import Levels, Variable, per_plane
from parsi.stepping.sweep import Step
from parsi.stepping.transform import make_transform


class Dynamics(Protocol):
    """All that the stepper knows of a model."""

    patch: Patch
    lattice: Lattice
    variables: Sequence[Variable]
    modes: Modes

    def column_weight(self) -> Array:
        """The relative weight of each column in the implicit continuity equation."""

    def sweep(self, step: Step) -> bool:
        """Work through `step.schedule`. Returns whether the completed level is sane."""


class BlowUp(RunError):
    """The level `now` has left the bounds of its variables."""


class Leapfrog:
    """Steps a state by Forrester's (1976) scheme:

    (a) leapfrog all terms, gravity terms included, from level n;
    (b) add diffusion and friction from level n - 1;
    (c) project the second time difference on the implicit modes;
    (d) solve one Helmholtz equation for each;
    (e) correct the winds and the mass field, and adjust the columns;
    (f) filter level n in time.

    To save a pass over memory, (e) and (f) wait for the next step's sweep. Call `settle` before reading the
    state; the result is the same either way.
    """

    def __init__(
        self, model: Dynamics, boundary: Boundary, state: Array, dt: float, settings: Settings
    ) -> None:
        patch, count = model.patch, settings["run.implicit"]
        self.model, self.boundary, self.world, self.dt = model, boundary, patch.world, dt
        self.alpha: float = settings["dynamics.time_filter"]
        self.levels = Levels(patch.zeros(len(state)), state, patch.zeros(len(state)))
        self.halo = patch.halo(len(state))
        self.limits = per_plane(model.variables, [v.limit for v in model.variables]).astype(patch.dtype)
        self.transform = make_transform(patch, model.modes, count)
        self.implicit = None
        if count:
            speeds, weight = list(model.modes.speeds[:count]), model.column_weight()
            self.implicit = ImplicitStep(patch, model.lattice, boundary, weight, speeds, dt, settings.solver)

        self.both = make_schedule(patch, len(state), boxes=model.lattice.u_at == CORNER)
        completes = self.both[:, 0] == COMPLETE
        self.completing, self.predicting = self.both[completes], self.both[~completes]
        self.pending = False  # whether (e) and (f) are still owed
        self.last_span = 0.0  # of the step that made `now`; 0 before the first

    def step(self, backwards: bool = False, flag: int = 0) -> int:
        """Take one step. Returns the largest `flag` of any rank, which rides on the blow-up check."""
        span = (-self.dt if backwards else self.dt) * (2 if self.last_span else 1)
        if not self.last_span:  # the forward first step is a leapfrog step of half the length
            self.levels.old[...] = self.levels.now

        sane = self.sweep(self.both if self.pending else self.predicting, span)  # (e), (f); (a), (b), (c)
        flag = self.agree(sane, flag)
        self.halo.start(self.levels.new)
        try:
            if self.implicit:
                with self.world.timers("solves"):
                    self.implicit.solve(self.transform.amplitudes, span / 2)  # (d), while the halo travels
        finally:
            self.halo.finish(self.levels.new)
        self.levels, self.pending, self.last_span = self.levels.advanced(), True, span
        return flag

    def settle(self) -> None:
        """Complete the last step, so that `levels.old` and `levels.now` are final, halos included."""
        if self.pending:
            self.agree(self.sweep(self.completing, self.last_span))

    @property
    def smoothing(self) -> float:
        """The time filter's alpha for the last step; the start, with no level before it, gets none."""
        return self.alpha if abs(self.last_span) > self.dt else 0.0

    def sweep(self, schedule: Array, span: float) -> bool:
        zone, alpha, self.pending = self.boundary.zone, self.smoothing, False
        step = Step(
            schedule, self.levels, self.transform, zone, self.limits, span, self.last_span, alpha, span > 0
        )
        with self.world.timers("dynamics"):
            return self.model.sweep(step)

    def agree(self, sane: bool, flag: int = 0) -> int:
        insane, largest = self.world.max([not sane, flag])
        if insane:
            raise BlowUp("the forecast blew up")
        return int(largest)

    def restart(self) -> None:
        """Make `levels.now` a starting state: prescribe its boundary and adjust its columns."""
        zone, self.pending, self.last_span = self.boundary.zone, False, 0.0
        self.boundary.impose(self.levels.now)
        self.transform.amplitudes[...] = 0
        unrelaxed = zone._replace(first=np.zeros_like(zone.first))
        step = Step(
            self.completing, self.levels, self.transform, unrelaxed, self.limits, 0.0, 0.0, 0.0, False
        )
        self.agree(self.model.sweep(step))
