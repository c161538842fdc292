"""The physics of one run: its schemes, their fields, and their places in a step."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.compiled import Hook, aligned_zeros, hook_to, lane_count
from parsi.constants import DAY
from parsi.errors import InputError
from parsi.parallel.halo import nothing
from parsi.parallel.patch import Patch
from parsi.physics import coupling, prediction
from parsi.physics.blame import blamed_on
from parsi.physics.coupling import MODE, REPEAT, RUN, SKIP
from parsi.physics.offers import offer_of
from parsi.physics.scheme import COLUMN, SURFACE, WIND, Ground, Scheme, Setup, is_built_in, overrides
from parsi.physics.stage import Stage
from parsi.physics.steady_drag import Job, Rates, SteadyDrag, apply_drag
from parsi.physics.storage import GEOGRAPHY, Planes, Storage
from parsi.physics.variables import CALENDAR, MOMENTUM, calendar_at, fields_of, prepared
from parsi.settings import Settings
from parsi.stepping.clock import Clock
from parsi.stepping.leapfrog import NoPhysics
from parsi.stepping.schedule import RING
from parsi.stepping.state import Levels
from parsi.stepping.sweep import SPAN, Hooks
from parsi.tracers.advection import Tracers

Call = Callable[[], object]


def is_due(every: float | None, clock: Clock) -> bool:
    """Whether a scheme with so many hours between its calls runs in this step."""
    return not every or clock.step <= 1 or clock.is_at_multiple(every)


class Physics(NoPhysics):
    """The stepper calls `set_spans` before each sweep, and the engine calls `set_time` after each step."""

    def __init__(
        self,
        schemes: Sequence[Scheme],
        patch: Patch,
        settings: Settings,
        columns: coupling.Columns,
        orography: Sequence[Array],
        tracers: Tracers | None,
    ) -> None:
        """`orography` is at the height points, and at those of u and of v. Collective."""
        self.patch, self.settings, self.columns, self.tracers = patch, settings, columns, tracers
        self.calendar = {name: np.zeros(1, int if name in ("year", "month") else float) for name in CALENDAR}
        self.calendar["date"] = np.zeros(1, object)
        self.has_failed = np.zeros(1)  # on this rank
        self.is_frozen = False  # during the digital filter, which must leave the fields as they start
        self.spans: tuple[Any, ...] = ()
        self.kept: list[object] = []
        self.bound: dict[tuple[int, ...], Hooks] = {}

        points, tracer_names = patch.points(), tracers.names if tracers else ()
        vertical = columns.sigma.astype(float), columns.interfaces.astype(float)
        setup = Setup(settings, *vertical, points.lat[patch.inside], points.lon[patch.inside])
        with patch.world.together():
            self.schemes = [prepared(scheme, setup) for scheme in schemes]
            self.fields = fields_of(self.schemes, tracer_names)
            self.stages = {
                key: Stage(chosen, offer_of(key, columns, self.fields, tracer_names, self.calendar))
                for key in (COLUMN, SURFACE)
                if (chosen := [scheme for scheme in self.schemes if scheme.stage == key])
            }
            drags = [scheme for scheme in self.schemes if scheme.stage == WIND]
            self.steady_drag = SteadyDrag(drags, patch, columns, orography[1:]) if drags else None
            # Now, so that a scheme's fault shows on all ranks, and before the state takes up the memory.
            if self.steady_drag:
                for steps in 1, 2:
                    self.steady_drag.rates(steps * settings["run.dt"])
            planes, shared = self.lay_out()
            self.storage = Storage(patch, planes, self.fields)
            self.couplings = self.couple()
        self.exchange = patch.plain_halo(shared, 1).of(self.storage.values) if shared else nothing

        geography = points.lat, points.lon, orography[0], self.taper()
        for name, values in zip(GEOGRAPHY, geography, strict=True):
            self.storage[name][...] = values
        members = [member for stage in self.stages.values() for member in stage.members]
        self.dated = {member.scheme.every for member in members if self.calendar.keys() & member.reads}
        self.follows_time = bool(self.dated) or any(
            scheme.every or overrides(scheme, "prescribed_values") or not is_built_in(scheme)
            for scheme in self.schemes
        )
        self.due = [True] * len(members)
        # Schemes in NumPy take the whole tile at once, so the sweep must pause for them.
        self.pauses = [key for key, stage in self.stages.items() if not stage.in_sweep]
        self.pauses_after_correction = COLUMN in self.pauses
        self.pauses_before_prediction = bool(set(self.pauses) - {COLUMN})

    def lay_out(self) -> tuple[Planes, int]:
        """What is kept, and how many planes at the front are read in the halo."""
        planes, layers, column = Planes(), len(self.columns.sigma), self.stages.get(COLUMN)
        changed = {*column.changed, *column.fluxes} if column else set()
        last = max((n for n, field in enumerate(MOMENTUM) if field.name in changed), default=-1)
        for field in MOMENTUM[: 2 * (last // 2 + 1)]:  # in pairs
            planes.add(field.name, layers)
        for name in self.stages[SURFACE].variables if SURFACE in self.stages else ():
            if name in changed and name in self.fields:
                planes.add(name, 1)
        shared = planes.count

        used = {"sftlf"}.union(*(stage.planes for stage in self.stages.values()))
        for name in "sftlf", *GEOGRAPHY:
            if name in used:
                planes.add(name, 1)
        for name, field in self.fields.items():
            if field.is_kept:
                planes.add(name, field.count(layers))
        planes.add("sources", 2) if self.settings.dynamics.energy_fixer else None
        for label in column.repeated if column else ():
            planes.add(label, len(self.stages[COLUMN].planes[label]))
        return planes, shared

    def couple(self) -> dict[str, Any]:
        """Build each stage, and give the kernel's view of the model for each."""
        patch, columns, column = self.patch, self.columns, self.stages.get(COLUMN)
        is_free = patch.inside & (patch.depth >= patch.domain.rim)
        free, active = patch.mask(is_free & patch.frame.within(1)), patch.mask(patch.corrected)
        for key, stage in self.stages.items():
            stage.build(self.storage, key, active if key == COLUMN else free, self.has_failed)

        turns = column and ("ua" in column.planes or len(self.storage["ua_tendency"]))
        axis = patch.points().to_compass(np.ones(1), np.zeros(1)) if turns else ()
        self.x_axis = patch.array(np.reshape(axis, (-1, *patch.frame.shape)))
        tracers = self.tracers.values if self.tracers else patch.zeros(0)
        changes_tracers = bool(column and set(column.offer.tracers) & set(column.changed))
        self.tracer_changes = patch.zeros(len(tracers) * changes_tracers)
        self.rates = coupling.Exchange(aligned_zeros((2, RING, patch.frame.shape[1]), patch.dtype))

        return {
            COLUMN: coupling.ColumnStage(
                columns, free, self.x_axis, tracers, self.tracer_changes, self.storage["sources"]
            ),
            SURFACE: coupling.SurfaceStage(columns, self.rates),
        }

    def taper(self) -> Array:
        """The share of latent heat and rain that counts, which fades out towards a relaxed boundary.

        That keeps feeding in moisture and forcing the air to converge, and the heat of the rain that follows
        would make a standing storm of it.
        """
        rows, inwards = self.settings["boundary.rows"], self.patch.depth - self.patch.domain.rim
        if not rows or not self.settings.physics.taper:
            return np.asarray(inwards >= 0)
        return np.clip((inwards / rows - 0.25) / 1.25, 0, 1)

    def start(self, ground: Ground, j: Array, i: Array) -> None:
        """Give the fields their starting values at these array rows and columns."""
        storage, sea = self.storage, ground.input.sea_temperature()
        sea = ground.air_temperature if sea is None else sea
        storage["sftlf"][0, j, i] = ground.sftlf
        storage["ts"][:, j, i] = ground.sftlf * ground.air_temperature + (1 - ground.sftlf) * sea
        for scheme in self.schemes:
            storage.start(scheme, j, i)
            with blamed_on(scheme, InputError):
                storage.assign(scheme.starting_values(ground), j, i)

    def diagnose_start(self, levels: Levels, dt: float) -> None:
        """Work out the diagnostics and fluxes of the starting state, which stays as it is. Collective."""
        stage = self.stages.get(COLUMN)
        if stage and {*stage.changed, *stage.fluxes} & (self.storage.planes.keys() - {"pr"}):
            self.set_spans(2 * dt, 2 * dt, dt)
            state = levels.new  # a copy, since storing a column can change its last bits
            state[...] = levels.now
            calls = stage.whole_tile(self.couplings[COLUMN], Levels(state, state, state), stores=True)
            for seconds in 0, 1:  # in each sum. The first pass sets what early schemes read of later ones.
                stage.program.weights[:], self.spans = (0, 0, 1, seconds), ()
                for call in calls:
                    call()
            self.storage["pr"][...] = 0
            self.exchange()

    def set_time(self, clock: Clock) -> None:
        """For the start, or for the step that has just been taken and is yet to be completed. Collective."""
        if clock.step > 1 and not self.follows_time:
            return
        days, seconds = divmod(clock.seconds - clock.dt / 2, DAY)
        if clock.step == 0 or seconds < clock.dt:
            self.prescribe(clock.start + timedelta(days=days + 0.5 if clock.step else 0))
        for each in self.storage.declared() if clock.step == 1 else ():
            each.values[...] *= not each.is_sum
        if stage := self.stages.get(COLUMN):
            self.due = [is_due(member.scheme.every, clock) for member in stage.members]
        self.set_calendar(clock)
        for stage in self.stages.values():
            stage.refresh()

    def set_calendar(self, clock: Clock) -> None:
        """Only if a scheme that reads it is due, since dates are slow to work out."""
        if any(is_due(hours, clock) for hours in self.dated):
            date = self.calendar["date"][0] = clock.date
            for name, value in calendar_at(date, clock.hours).items():
                self.calendar[name][0] = value

    def prescribe(self, date: Any) -> None:
        if schemes := [scheme for scheme in self.schemes if overrides(scheme, "prescribed_values")]:
            with self.patch.world.together():
                for scheme in schemes:
                    with blamed_on(scheme, InputError):
                        self.storage.assign(scheme.prescribed_values(date), *np.nonzero(self.patch.inside))

    def set_spans(self, span: float, last_span: float, dt: float) -> None:
        """For a sweep that completes a step of `last_span` seconds, and predicts one of `span`."""
        if self.spans == (spans := (span, last_span, dt, self.is_frozen, self.due)):
            return
        self.spans, forwards = spans, span > 0
        lasting = dt * (forwards and not self.is_frozen)
        for key, stage in self.stages.items():
            own = abs(last_span if key == COLUMN else span) or dt
            stage.offer.cells["dt"][0], stage.offer.cells["step"][0] = own, dt
            stage.program.weights[:] = own, lasting, 1, lasting
            stage.program.is_due[0] = any(
                due and member.scheme.every for due, member in zip(self.due, stage.members, strict=False)
            )
            for n, member in enumerate(stage.members):
                mode = RUN if key != COLUMN or self.due[n] else REPEAT
                stage.program.schemes[n, MODE] = mode if forwards or member.scheme.adiabatic else SKIP

    def after_correction(self, state: Levels) -> list[Call]:
        """The calls that follow the correction of all the points that other tiles need."""
        if not self.pauses_after_correction:
            return [self.exchange]
        return [*self.stages[COLUMN].whole_tile(self.couplings[COLUMN], state, stores=True), self.exchange]

    def before_prediction(self, state: Levels) -> list[Call]:
        stages = [(self.stages[key], self.couplings[key]) for key in self.pauses if key != COLUMN]
        return [call for stage, model in stages for call in stage.whole_tile(model, state, stores=False)]

    def hooks(self, state: Levels, timing: Array) -> Hooks:
        """What the sweep calls for each row. Of a stage in NumPy, that is only the storing of its results."""
        forwards = timing[SPAN] > 0
        drag = self.steady_drag.rates(float(timing[SPAN])) if self.steady_drag and forwards else None
        if (key := (id(state.old), id(state.now), id(drag), forwards)) not in self.bound:
            found: dict[str, list[Hook]] = {COLUMN: [], SURFACE: []}
            for name, stage in self.stages.items():
                end = len(stage.members) + 2
                if stage.in_sweep or name != COLUMN:
                    found[name].append(
                        stage.hook(self.couplings[name], state, 0 if stage.in_sweep else end - 1, end)
                    )
            terms = self.prediction_terms(state, timing, drag) if forwards else ()
            hooks = *found.values(), [hook_to(kernel, job, 3, self.kept) for kernel, job in terms]
            self.bound[key] = Hooks(*(np.array(each, np.int64).reshape(-1, 2) for each in hooks))
        return self.bound[key]

    def prediction_terms(self, state: Levels, timing: Array, drag: Rates | None) -> Iterator[tuple[Any, Any]]:
        """Each kernel that adds to a prediction, with its argument."""
        if drag:
            yield apply_drag, Job(state, drag, timing)
        if SURFACE in self.stages:
            yield (
                prediction.add_surface_exchange,
                prediction.Smoothing(self.columns, state, self.rates, timing),
            )
        if len(self.storage["drag"]):
            dtype, levels = self.patch.dtype, len(self.columns.wind_thickness)
            friction, diffusivity, eastward, northward = (self.storage[field.name] for field in MOMENTUM)
            job = prediction.Mixing(
                columns=self.columns,
                state=state,
                drag=friction,
                diffusivity=diffusivity,
                coupling=prediction.interface_coupling(self.columns),
                eastward=eastward,
                northward=northward,
                x_axis=self.x_axis,
                timing=timing,
                work=aligned_zeros((levels, 2, lane_count(dtype)), dtype),
            )
            yield prediction.mix_winds, job

    def explain_failure(self, state: Levels) -> str:
        """Why a scheme failed on this rank; empty if none did."""
        reasons = (stage.explain_failure(self.couplings[key], state) for key, stage in self.stages.items())
        return next(filter(None, reasons), "")
