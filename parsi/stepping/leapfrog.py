"""The semi-implicit leapfrog step."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from parsi.arrays import Array
from parsi.compiled.storage import release_freed_memory
from parsi.errors import RunError
from parsi.helmholtz.system import STATUS_SIZE
from parsi.parallel.patch import CORNER, Patch
from parsi.settings import Settings
from parsi.stepping.boundary import Boundary
from parsi.stepping.implicit import ImplicitStep
from parsi.stepping.lattice import Lattice
from parsi.stepping.modes import Modes
from parsi.stepping.schedule import make_schedules
from parsi.stepping.state import Levels, Variable, per_plane
from parsi.stepping.sweep import BLOWN_UP, FREQUENCY, STOP_REASON, CflMonitor, Hooks, Step
from parsi.stepping.transform import make_transform

Call = Callable[[], object]


class Dynamics(Protocol):
    """All that the stepper knows of a model."""

    patch: Patch
    lattice: Lattice
    variables: Sequence[Variable]
    modes: Modes

    def column_weight(self) -> Array:
        """The relative weight of each column in the implicit continuity equation."""

    def explicit_speed(self, implicit: int) -> float:
        """That of the fastest gravity wave that is left explicit, m/s."""

    def sweep(self, step: Step) -> Call:
        """The call that works through `step.schedule`."""


class NoPhysics:
    """All that the stepper knows of the physics; and the physics of a model that has none."""

    pauses_after_correction = pauses_before_prediction = False  # for work on the whole tile at once
    has_failed: Array = np.zeros(1)  # whether a scheme has, on this rank
    no_hooks = Hooks()

    def set_spans(self, span: float, last_span: float, dt: float) -> None:
        """For a sweep that completes a step of `last_span` seconds, and predicts one of `span`."""

    def hooks(self, state: Levels, timing: Array) -> Hooks:
        """What the sweep calls for each row. The same object is given for as long as it serves."""
        return self.no_hooks

    def after_correction(self, state: Levels) -> list[Call]:
        """The calls that follow the correction of all the points that other tiles need."""
        return []

    def before_prediction(self, state: Levels) -> list[Call]:
        """The calls that precede a prediction from a complete state."""
        return []


class BlowUp(RunError):
    """The level `now` has left the bounds of its variables."""


class Leapfrog:
    """Steps a state by Forrester's (1976) scheme:

    (a) leapfrog all terms, gravity terms included, from level n;
    (b) add hyperdiffusion, friction and the surface fluxes from level n - 1;
    (c) project the second time difference on the implicit modes;
    (d) solve one Helmholtz equation for each;
    (e) correct the winds and the mass field, apply the physics, and exchange halos;
    (f) filter level n in time.

    To save a pass over memory, (e) and (f) wait for the next step's sweep. Call `settle` before reading the
    state; the result is the same either way.
    """

    def __init__(
        self,
        model: Dynamics,
        physics: NoPhysics | None,
        boundary: Boundary,
        state: Array,
        settings: Settings,
        broad: bool = False,
    ) -> None:
        """`broad` is for the `CflMonitor`."""
        patch, count = model.patch, settings["run.implicit"]
        self.model, self.boundary, self.world, self.dt = model, boundary, patch.world, settings["run.dt"]
        self.physics = physics or NoPhysics()
        self.alpha: float = settings["dynamics.time_filter"]
        self.halo = patch.halo(len(state), winds=len(model.variables[0].levels))
        self.limits = per_plane(model.variables, [v.limit for v in model.variables]).astype(patch.dtype)
        self.transform, order = make_transform(patch, model.modes, count), settings["dynamics.order"]
        inertial = broad or settings.physics.suite == "climate"  # other runs keep the steps of parsi 1.1
        self.cfl_monitor = CflMonitor.of(
            patch, settings["run.adaptive"], broad, order, model.explicit_speed(count), inertial
        )
        # What all ranks learn in a step's one reduction.
        self.implicit, self.status = (None, np.zeros(STATUS_SIZE))
        if count:
            speeds, weight = list(model.modes.speeds[:count]), model.column_weight()
            self.implicit = ImplicitStep(
                patch, model.lattice, boundary, weight, speeds, self.transform.amplitudes, settings
            )
            self.status = self.implicit.helmholtz.system.status

        shared = patch.owned if self.physics.pauses_after_correction else patch.shared(self.halo)
        self.schedules = make_schedules(patch, len(state), shared, boxes=model.lattice.u_at == CORNER)
        release_freed_memory()
        self.levels = Levels(patch.zeros(len(state)), state, patch.zeros(len(state)))
        self.timing = np.zeros(3)  # that of `Step`
        self.sweeps: dict[tuple[object, ...], list[Call]] = {}  # ready-made calls
        self.completed: Callable[[Levels], None] | None = None  # is called once a step is final
        self.pending = False  # whether (e) and (f) are still to be done
        self.last_span = 0.0  # of the step that made `now`; 0 if the next must be a forward one

    def step(self, backwards: bool = False, stop_reason: int = 0) -> int:
        """Take one step. Returns the largest `stop_reason` of any rank, found by the solver's reduction."""
        span = (-self.dt if backwards else self.dt) * (2 if self.last_span else 1)
        if self.physics.pauses_before_prediction:
            self.complete()
        if not self.last_span:  # a forward step is a leapfrog step of half the length
            self.levels.old[...] = self.levels.now
        self.status[STOP_REASON], self.status[FREQUENCY] = stop_reason, 0

        self.sweep(span, predicts=True)  # (e), (f); (a), (b), (c)
        self.note_failure()
        if self.implicit:
            self.implicit.solve(span / 2)  # (d)
        else:
            self.world.max_in_place(self.status)
        self.check()
        self.levels, self.pending, self.last_span = self.levels.advanced(), True, span
        return int(self.status[STOP_REASON])

    def complete(self) -> None:
        """Complete the last step, so that `levels.old` and `levels.now` are final, halos included."""
        if self.pending:
            self.sweep(self.last_span, predicts=False)

    def settle(self) -> None:
        """Complete the last step, and learn at once whether it blew up."""
        self.complete()
        self.note_failure()
        self.world.max_in_place(self.status)
        self.check()

    def note_failure(self) -> None:
        if self.physics.has_failed[0]:
            self.status[BLOWN_UP] = 1

    def check(self) -> None:
        if self.status[BLOWN_UP]:
            raise BlowUp("the forecast blew up")

    @property
    def asselin(self) -> float:
        """The time filter's alpha for the last step; a forward one, with no level before it, gets none."""
        return self.alpha if abs(self.last_span) > self.dt else 0.0

    def sweep(self, span: float, predicts: bool) -> None:
        hooks = self.set_span(span)
        key = id(self.levels.old), id(self.levels.now), id(hooks), self.pending, predicts
        if key not in self.sweeps:
            self.sweeps[key] = self.calls(self.describe(hooks), self.pending, predicts)
        completes, self.pending = self.pending, False
        self.world.timers.call("dynamics", self.sweeps[key])
        if completes and self.completed:
            self.completed(self.levels)

    def set_span(self, span: float) -> Hooks:
        """That of the next sweep's prediction. Returns what the physics wants the sweep to call."""
        self.timing[:] = span, self.last_span, self.asselin
        self.physics.set_spans(span, self.last_span, self.dt)
        return self.physics.hooks(self.levels, self.timing)

    def describe(self, hooks: Hooks) -> Step:
        return Step(
            schedule=self.schedules.rest,
            state=self.levels,
            transform=self.transform,
            zone=self.boundary.zone,
            limits=self.limits,
            cfl_monitor=self.cfl_monitor,
            status=self.status,
            timing=self.timing,
            physics=hooks,
        )

    def calls(self, step: Step, completes: bool, predicts: bool) -> list[Call]:
        def sweep(schedule: Array) -> list[Call]:
            return [self.model.sweep(step._replace(schedule=schedule))] if len(schedule) else []

        order, physics = self.schedules, self.physics
        if not completes:
            return [*physics.before_prediction(step.state), *sweep(order.predicting)]
        halo, paused = self.halo.staged(step.state.now), physics.after_correction(step.state)
        most, last = order.split(order.rest if predicts else order.completing)
        return [*sweep(order.rim), *paused, halo.sideways, *sweep(most), halo.finish, *sweep(last)]

    def change_step(self, dt: float) -> None:
        """Go on with another step, starting with a forward one."""
        self.complete()
        self.dt, self.last_span = dt, 0.0
        self.boundary.set_step(dt)

    def restart(self) -> None:
        """Make `levels.now` a starting state: prescribe its boundary and adjust its columns."""
        zone, self.pending, self.last_span = self.boundary.zone, False, 0.0
        self.boundary.impose(self.levels.now)
        self.transform.amplitudes[...] = 0
        unrelaxed = zone._replace(first=np.zeros_like(zone.first))
        for call in self.calls(self.describe(self.set_span(0.0))._replace(zone=unrelaxed), True, False):
            call()
        self.settle()
