"""A run's forecast file and checkpoints: making them, and taking them up again."""

import logging
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from parsi.errors import InputError
from parsi.io.checkpoint import Checkpoints
from parsi.io.history import History, read_progress
from parsi.io.tiles import obstacle
from parsi.io.transaction import aside_of
from parsi.parallel.world import World
from parsi.settings import Settings, toml
from parsi.settings.automatic import with_full_paths
from parsi.settings.table import SPECS
from parsi.simulation.engine import Engine, make_model
from parsi.version import VERSION

log = logging.getLogger("parsi")


def output_path(settings: Settings) -> Path:
    return Path(settings.output.file).expanduser()


def time_attributes(engine: Engine) -> dict[str, str]:
    start = engine.clock.start
    return {"units": f"hours since {start.isoformat(' ')}", "calendar": start.calendar}


def global_attributes(settings: Settings) -> dict[str, str]:
    return {
        "Conventions": "CF-1.8",
        "title": f"parsi {settings.run.model} forecast",
        "source": f"parsi {VERSION}",
        "parsi_version": VERSION,
        "model": settings.run.model,
        "boundary": settings.boundary.kind,
        "settings": settings.to_toml(),
    }


class Files:
    def __init__(self, engine: Engine, run: str) -> None:
        """`run` is the identifier that a forecast file shares with its checkpoints."""
        settings, patch = engine.model.settings, engine.model.patch
        self.engine, self.world, self.path = engine, patch.world, output_path(settings)
        self.dtype = np.dtype(f"float{settings.output.precision}")
        self.history = History(
            self.path, patch, engine.model.outputs, lambda name: engine.field(name, self.dtype)
        )
        self.checkpoints = Checkpoints(self.path, patch, run)
        self.every = engine.clock.steps_in(settings.output.every, "output.every")
        self.checkpointed: int | None = None  # the step of the latest checkpoint
        if self.world.size > 1 and (why := obstacle(aside_of(self.path))):
            log.info(f"{why}, so the ranks write through rank 0.")

    @classmethod
    def create(cls, engine: Engine, requested: Settings) -> "Files":
        world, model = engine.model.patch.world, engine.model
        files = cls(engine, world.broadcast(uuid.uuid4().hex))
        attributes = global_attributes(model.settings)
        attributes |= {
            "requested_settings": with_full_paths(requested).to_toml(),
            "run_id": files.checkpoints.run,
        }
        files.history.create(model.pressures, files.dtype, time_attributes(engine), attributes)
        world.on_root(files.checkpoints.discard)
        return files

    def record(self) -> None:
        """A last record between the regular ones takes the next one's place until the run goes on."""
        engine = self.engine
        engine.settle()
        with self.world.timers("output"):
            self.history.write(-(-engine.clock.step // self.every), engine.clock.hours)
        if engine.clock.step % self.every == 0:
            engine.forget_rain()

    def checkpoint(self) -> None:
        if self.checkpointed != self.engine.clock.step:
            arrays, facts = self.engine.snapshot()
            with self.world.timers("checkpoints"):
                self.checkpoints.write(arrays, facts)
            self.checkpointed = self.engine.clock.step


def resume(path: Path, changes: Mapping[str, Any], world: World) -> Files:
    """The run that wrote `path`, at its latest checkpoint."""
    attributes, reached = world.on_root(lambda: read_progress(path))
    stored, requested = (
        Settings().updated(toml.parse(attributes[key], str(path)))
        for key in ("settings", "requested_settings")
    )
    settings = continued(stored, requested, changes).updated({"output.file": path})
    if settings["run.hours"] < reached * (1 - 1e-6):
        raise InputError(f"{path} has already reached {reached:g} h. Give --hours {reached:g} or later.")

    model = make_model(settings, world)
    checkpoints = Checkpoints(path, model.patch, attributes["run_id"])
    if latest := checkpoints.read_latest():
        files = Files(Engine.restore(model, *latest), checkpoints.run)
        files.checkpoints, files.checkpointed = checkpoints, files.engine.clock.step
        log.info(f"Resuming {path} at {files.engine.clock.hours:g} h.")
        return files
    log.info(f"{path} has no checkpoint yet: repeating the run from its start.")
    return Files(Engine.start(settings, world), checkpoints.run)


def continued(stored: Settings, requested: Settings, changes: Mapping[str, Any]) -> Settings:
    """The stored settings with the changes that a resumed run may make. Any other difference is refused."""
    given = with_full_paths(Settings().updated(changes))
    names = [name for name in toml.flatten(changes) if given[name] not in (None, ())]
    conflicts = [
        f"{name} is {toml.literal(given[name])} but was {toml.literal(stored[name])}"
        for name in names
        if not SPECS[name].resumable and given[name] not in (stored[name], requested[name])
    ]
    if conflicts:
        raise InputError(
            f"these settings conflict with the run being resumed: {'; '.join(conflicts)}. "
            "Leave them out, or start a new run with another --output."
        )
    # A wall-time limit belongs to one job, not to the run.
    return stored.updated(
        {"run.walltime": 0} | {name: given[name] for name in names if SPECS[name].resumable}
    )
