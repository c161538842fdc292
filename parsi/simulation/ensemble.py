"""An ensemble: one forecast for each member, with the ranks shared among them."""

import gc
import logging
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parsi.errors import InputError, ParsiError, RunError
from parsi.helmholtz.petsc import Objects
from parsi.io import checkpoint
from parsi.io.claim import check_writable
from parsi.io.history import read_progress
from parsi.io.members import member_path, members_beside
from parsi.io.transaction import followed
from parsi.parallel.stopping import StopRequest, name_reason
from parsi.parallel.world import World
from parsi.physics.scheme import Scheme
from parsi.physics.variables import as_schemes
from parsi.settings import Settings, toml
from parsi.settings.table import SPECS
from parsi.simulation import files
from parsi.simulation.api import Simulation, world_of
from parsi.simulation.choices import settings_from
from parsi.simulation.engine import Engine
from parsi.simulation.progress import quiet_unless
from parsi.simulation.starting import Sources
from parsi.weather.supplied import NOTHING, Supplied, check_repeatable

if TYPE_CHECKING:
    import xarray

Prepare = Callable[[Simulation], object]
log = logging.getLogger("parsi")


class Ensemble:
    """Under MPI, every rank makes the same calls in the same order."""

    def __init__(
        self,
        settings: Settings | Mapping[str, Any],
        *,
        comm: Any = None,
        start: "xarray.Dataset | None" = None,
        terrain: Any = None,
        tracers: Sources | None = None,
        physics: Iterable[Scheme] | None = None,
    ) -> None:
        """As for a `Simulation`. The settings must give `ensemble.members`."""
        self._settings, self._world = settings_from(settings), world_of(comm)
        given, self._schemes = Supplied(start, terrain, tracers), as_schemes(physics)
        self._supplied = given if given.remark else NOTHING
        self._changes: Mapping[str, Any] | None = None  # once the members' files are this ensemble's own
        if self._settings.ensemble.members is None or self._settings.ensemble.member is not None:
            raise InputError("an Ensemble needs the setting ensemble.members, without ensemble.member.")

    @classmethod
    def resume(
        cls,
        output: str | PathLike[str],
        changes: Mapping[str, Any] | None = None,
        *,
        comm: Any = None,
        **supplied: Any,
    ) -> "Ensemble":
        """Take up the ensemble that was written beside `output`. Members yet to begin need any `start=`,
        `terrain=` and `tracers=` again, and all need any `physics=`."""
        path, world = Path(output).expanduser(), world_of(comm)
        found = world.on_root(
            lambda: {each: read_progress(each)[0] for each in members_beside(path).values()}
        )
        if not found:
            raise InputError(
                f"there is no ensemble to resume: {member_path(path, 0)} and its like do not exist."
            )
        runs = [files.settings_in(attributes, each) for each, attributes in found.items()]
        start = files.start_in(next(iter(found.values())))
        going_on = [files.continued(stored, requested, changes or {}, start) for stored, requested in runs]
        named = [name for name in toml.flatten(changes or {}) if SPECS[name].resumable]
        changes = {name: going_on[0][name] for name in named if name != "output.file"}
        changes |= {"run.hours": max(each["run.hours"] for each in going_on)}
        settings = runs[0][1].updated(
            {"run.walltime": 0} | changes | {"ensemble.member": None, "output.file": path}
        )
        ensemble = cls(settings, comm=comm, **supplied)
        if len(found) < len(ensemble.files) and ensemble._supplied is NOTHING:
            check_repeatable(path, next(iter(found.values()))["requested_settings"])
        ensemble._changes = changes
        return ensemble

    @property
    def files(self) -> list[Path]:
        """Each member's forecast file."""
        path = Path(self._settings.output.file).expanduser()
        return [member_path(path, member) for member in range(self._settings["ensemble.members"])]

    def run(self, *, overwrite: bool = False, prepare: Prepare | None = None) -> bool:
        """Run each member, after calling `prepare(simulation)` for it. Returns False if stopped early.

        A member that fails does not end the rest. A RunError names it when they have finished.
        """
        with StopRequest().listening() as stop_request:
            return self._run(overwrite, stop_request, prepare)

    def _run(self, overwrite: bool, stop_request: StopRequest, prepare: Prepare | None = None) -> bool:
        world, paths, is_new = self._world, self.files, self._changes is None
        earlier = world.on_root(lambda: self._claim(overwrite or not is_new))
        groups = min(world.size, len(paths))
        group = world.rank * groups // world.size
        team, outcomes, reason = World(world.split(groups)), dict[int, str | None](), 0
        shares = f"{groups} at a time on {world.size} ranks" if groups > 1 else "one after another"
        log.info(f"An ensemble of {len(paths)}, {shares}. The log follows member 0.")

        has_begun = False

        def attempt(member: int, work: Callable[[], Any]) -> Any:
            try:
                with quiet_unless(member == 0):
                    return work()
            except ParsiError as error:
                if isinstance(error, InputError) and member == group and not has_begun:
                    raise
                outcomes[member] = str(error)

        with world.together():  # bad input would fail every member, so it is reported once
            simulation = attempt(
                group, lambda: self._member(group, team, paths[group] in earlier and not is_new)
            )
        has_begun = True
        if is_new:
            world.on_root(lambda: discard(earlier))
        for member in range(group, len(paths), groups):
            if member != group:
                if reason := int(team.max(stop_request.reason(self._settings.run.walltime))):
                    break
                resumes = paths[member] in earlier and not is_new
                simulation = attempt(member, lambda: self._member(member, team, resumes))  # noqa: B023
            if simulation and prepare:
                prepare(simulation)
            if simulation and attempt(member, lambda: simulation._run(False, stop_request)):  # noqa: B023
                outcomes[member] = None
                log.info(f"Member {member} is done.")
            simulation = None
        gc.collect()  # the members' solvers can be freed once nothing refers to them
        Objects.free_unowned(team)
        self._changes = self._changes or {}
        reason = int(world.max(reason or stop_request.reason(self._settings.run.walltime)))
        return self._conclude({n: end for each in world.gather(outcomes) for n, end in each.items()}, reason)

    def _claim(self, may_exist: bool) -> list[Path]:
        """The members' files that exist already."""
        found = list(members_beside(Path(self._settings.output.file).expanduser()).values())
        for path in {*found, self.files[0]}:
            check_writable(path, may_exist)
        return found

    def _member(self, member: int, team: World, resumes: bool) -> Simulation:
        path, world = self.files[member], World(team.comm)
        if resumes:
            return Simulation._of(
                files.resume(path, self._changes or {}, world, self._supplied, self._schemes)
            )
        settings = self._settings.updated({"ensemble.member": member, "output.file": path})
        return Simulation._of(
            files.Files(Engine.start(settings, world, self._supplied, self._schemes), settings)
        )

    def _conclude(self, outcomes: dict[int, str | None], reason: int) -> bool:
        paths, failed = self.files, {member: why for member, why in sorted(outcomes.items()) if why}
        if unfinished := len(paths) - len(outcomes):
            log.warning(
                f"Stopped by {name_reason(reason)} with {unfinished} members to finish. "
                "Carry on with --resume, or with Ensemble.resume in a script."
            )
        if failed:
            done = len(outcomes) - len(failed)
            lines = "".join(f"\n  member {member}: {why}" for member, why in failed.items())
            raise RunError(f"{len(failed)} of {len(paths)} members failed; {done} are done.{lines}")
        if not unfinished:
            log.info(f"Done: {paths[0]} to {paths[-1].name} hold the members.")
        return not unfinished


def discard(paths: list[Path]) -> None:
    """An earlier ensemble's members must not be mistaken for this one's."""
    for path in paths:
        try:
            for each in followed(path), *checkpoint.paths_for(followed(path)):
                each.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot replace {path}: {error.strerror}. Choose another --output.") from None
