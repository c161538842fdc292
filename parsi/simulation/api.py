"""The public Python interface."""

import logging
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parsi.constants import HOUR
from parsi.errors import InputError
from parsi.parallel.stopping import StopRequest, name_reason
from parsi.parallel.threads import limit_threads_among_ranks
from parsi.parallel.world import World
from parsi.physics.scheme import Scheme
from parsi.physics.variables import as_schemes
from parsi.settings import Settings
from parsi.settings.sections import LENGTHS
from parsi.settings.table import SPECS
from parsi.simulation import files, progress
from parsi.simulation.choices import settings_from
from parsi.simulation.engine import Engine
from parsi.simulation.forcing import Forcing, as_function, name_of
from parsi.simulation.running import Loop
from parsi.simulation.starting import Sources
from parsi.weather.supplied import Supplied

if TYPE_CHECKING:
    import xarray

log = logging.getLogger("parsi")


class Simulation:
    """One forecast. Under MPI, every rank makes the same calls in the same order."""

    def __init__(
        self,
        settings: Settings | Mapping[str, Any] | None = None,
        *,
        comm: Any = None,
        start: "xarray.Dataset | None" = None,
        terrain: Any = None,
        tracers: Sources | None = None,
        physics: Iterable[Scheme] | None = None,
    ) -> None:
        """Make the starting state. `comm` is an mpi4py communicator; by default, all ranks.

        `start` takes the place of input files. `terrain` takes that of the bundled relief: a function from
        latitude and longitude in degrees to height in m, a Dataset or a DataArray. `tracers` are functions of
        latitude, longitude and pressure in Pa, by name. `physics` lists schemes, in place of the suite.
        """
        requested = settings_from(settings)
        if requested.ensemble.members and requested.ensemble.member is None:
            raise InputError("a Simulation is one forecast. Use parsi.Ensemble, or set ensemble.member too.")
        engine = Engine.start(
            requested, world_of(comm), Supplied(start, terrain, tracers), as_schemes(physics)
        )
        self._adopt(files.Files(engine, requested))

    @classmethod
    def resume(
        cls,
        output: str | PathLike[str],
        changes: Mapping[str, Any] | None = None,
        *,
        comm: Any = None,
        physics: Iterable[Scheme] | None = None,
    ) -> "Simulation":
        """Take up the run that wrote `output` at its latest checkpoint, perhaps with a later `run.hours`."""
        return cls._of(
            files.resume(
                Path(output).expanduser(), changes or {}, world_of(comm), schemes=as_schemes(physics)
            )
        )

    @classmethod
    def _of(cls, stored: files.Files) -> "Simulation":
        simulation = cls.__new__(cls)
        simulation._adopt(stored)
        return simulation

    def _adopt(self, stored: files.Files) -> None:
        engine = stored.engine
        self._engine, self._files, self._world = engine, stored, engine.model.patch.world
        self._callbacks: list[tuple[Callable[[Simulation], object], float | None]] = []
        self._unrecorded = False  # whether steps have been taken outside `run`
        self._missed = list(engine.forcing_names)  # those that acted before a checkpoint
        progress.describe(engine)

    @property
    def settings(self) -> Settings:
        """The settings in force, with the automatic ones filled in."""
        return self._engine.model.settings

    @property
    def hours(self) -> float:
        """The time since the start."""
        return self._engine.clock.hours

    @property
    def noise(self) -> float | None:
        """The mean absolute surface-pressure tendency of the first 3 h, in hPa per 3 h; None until then."""
        return self._engine.noise.value

    def add_callback(self, callback: Callable[["Simulation"], object], every: float | None = None) -> None:
        """Call `callback(simulation)` after every step, or every so many hours."""
        if every is not None and not every > 0:
            raise InputError(f"a callback's interval must be more than 0 hours, not {every}.")
        if every:
            self._engine.align_step_with(every, "every")
        self._callbacks.append((callback, every))

    def add_forcing(self, forcing: Forcing) -> None:
        """After every step, add the tendencies (per second) that `forcing(tile)` gives, by variable name."""
        self._engine.forcings.append(as_function(forcing, "forcing"))
        if name_of(forcing) not in self._engine.forcing_names:
            self._engine.forcing_names.append(name_of(forcing))

    def perturb(self, perturbation: Forcing) -> None:
        """Add the changes that `perturbation(tile)` gives, by variable name: once, and in full."""
        self._engine.forcing_applier.perturb(as_function(perturbation, "perturbation"))
        self._files.perturbed(name_of(perturbation))

    def step(self, count: int = 1) -> None:
        """Take time steps in memory, writing nothing."""
        self._unrecorded |= count > 0
        for _ in range(count):
            self._step()
            self._call_back()

    def advance(self, hours: float) -> None:
        """Step on by so many hours in memory, writing nothing."""
        clock = self._engine.clock
        self._engine.align_step_with(hours, "hours")
        end = clock.hours + hours
        while not clock.has_reached(end):
            self.step()

    def run(self, *, overwrite: bool = False) -> bool:
        """Step to `run.hours`, writing the forecast file and checkpoints.

        Returns False if a signal or `run.walltime` stopped it early. It can then be run again, or resumed.
        """
        with StopRequest().listening() as stop_request:
            return self._run(overwrite, stop_request)

    def to_xarray(self) -> "xarray.Dataset":
        """The state as the forecast file would hold it, in 64 bits. Every rank gets the whole grid."""
        from parsi.simulation.dataset import to_dataset

        return to_dataset(self._files)

    def _step(self, stop_reason: int = 0) -> int:
        engine = self._engine
        if len(engine.forcings) < len(self._missed):
            log.warning(
                f"Warning: this run was forced by {', '.join(self._missed)}, and goes on with "
                f"{', '.join(map(name_of, engine.forcings)) or 'no forcing'}. Checkpoints do not hold "
                "forcings: add them again after Simulation.resume."
            )
        self._missed = []
        return engine.step(stop_reason)

    def _call_back(self) -> None:
        for callback, every in self._callbacks:
            if every is None or self._engine.clock.is_at_multiple(every):
                callback(self)

    def _return_to_branch(self) -> None:
        """An extended run repeats the steps that were fitted to its old end, so as to match a longer run."""
        old, settings = self._engine, self.settings
        if old.branched_at is None or self._unrecorded or old.clock.has_reached(settings["run.hours"]):
            return
        changes = {
            name: settings[name] for name, spec in SPECS.items() if spec.resumable and name not in LENGTHS[1:]
        }
        with progress.quiet_unless(False):
            self._files = files.resume(
                self._files.path, changes, self._world, schemes=old.schemes, at=old.branched_at
            )
        self._engine = engine = self._files.engine
        engine.forcings, engine.forcing_names = old.forcings, old.forcing_names
        for _, every in self._callbacks:
            engine.align_step_with(every, "every") if every else None

    def _run(self, overwrite: bool, stop_request: StopRequest) -> bool:
        self._return_to_branch()
        engine, settings, clock = self._engine, self.settings, self._engine.clock
        first, began, end = clock.step, clock.hours, settings["run.hours"]
        if self._unrecorded:
            raise InputError(
                "run() would leave a gap in the forecast file after step() or advance(). "
                "Use a new Simulation."
            )
        if began - clock.dt / 2 / HOUR > end:
            raise InputError(
                f"the run has already reached {self.hours:g} h. Give --hours {self.hours:g} or later."
            )

        with self._files.opened(overwrite) as stored:
            self._world.timers.reset()
            shown = progress.Progress(engine, end, stored.top_wind)
            engine.say = shown.say
            try:
                reason = Loop(stored, shown).run(self._step, self._call_back, stop_request)
            finally:
                shown.close()
                engine.say = log.info

        if clock.step > first:
            progress.report_timing(engine, clock.step - first, clock.hours - began)
        if clock.has_reached(end):
            log.info(f"Done: {stored.path} holds {self.hours:g} h.")
        else:
            log.warning(
                f"Stopped by {name_reason(reason)} at {self.hours:g} h, with a checkpoint. "
                "Carry on with --resume, or with Simulation.resume in a script."
            )
        return clock.has_reached(end)


def world_of(comm: Any) -> World:
    world = World.everyone() if comm is None else World(comm)
    limit_threads_among_ranks()  # MPI may know of ranks that the launcher's variables did not show
    return world
