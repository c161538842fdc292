"""A run's log: the set-up, a bar or plain lines on the way, and where the time went."""

import logging
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.constants import DAY, HOUR
from parsi.parallel.world import launched_as
from parsi.settings.calendar import YEAR, record_hours
from parsi.simulation.engine import Engine

PHASES = (
    *("dynamics", "halos", "solves", "reductions", "tracers", "forcing", "mass fixer"),
    *("boundary input", "output", "checkpoints", "other"),
)
LEAST_POINTS = 1000  # on a rank; with fewer, a step's fixed cost and messages outweigh much of its work
MOST_LINES, LONG_RUN_LINES = 50, 20  # a run with more records than the first logs about the second
LONGEST_SILENCE = 900.0  # s; after that it logs its next record in any case
log = logging.getLogger("parsi")


def on_terminal() -> bool:
    """Whether standard error is a terminal. Under a launcher it is a pipe, so the launcher's own counts."""
    if launched_as()[1] > 1 or "OMPI_COMM_WORLD_SIZE" in os.environ:
        with suppress(OSError):
            return str(Path(f"/proc/{os.getppid()}/fd/2").readlink()).startswith(("/dev/pts/", "/dev/tty"))
    return sys.stderr.isatty()


def describe(engine: Engine) -> None:
    settings, patch, implicit = engine.model.settings, engine.model.patch, engine.stepper.implicit
    domain, ranks = patch.domain, patch.world.size
    if patch.globe:
        km = domain.spacing / 1000
        grid = f"globe of two panels of {settings.grid.size} rows, {domain.size:,} points, "
        grid += f"{km:.0f} km apart at the poles and {km / 2:.0f} km on the equator"
    else:
        grid = f"{settings.grid.shape} of {domain.rows} by {domain.columns}, {domain.size:,} points "
        centre = domain.points(*(np.array([domain.rows, domain.columns]) - 1) / 2)
        on_map, true = (f"{domain.spacing / 1000 / m:.1f} km" for m in (1, centre.m))
        grid += f"{true} apart at its centre" + f" and {on_map} on the map" * (on_map != true)
        grid += f", {settings.boundary.kind} boundary"
    log.info(
        f"Model: {settings.run.model}, order {settings.dynamics.order}, {settings.run.precision}-bit, "
        f"on {ranks} rank{'s' * (ranks > 1)}. Grid: {grid}."
    )
    step = f"Step: {engine.clock.dt:g} s"
    if engine.adaptive:
        longer = f", and up to {engine.adaptive.longest:g} s" * (engine.adaptive.longest > engine.clock.dt)
        step += f", or less when the winds need it{longer}"
    if implicit:
        speeds = ", ".join(f"{speed:.0f}" for speed in implicit.speeds)
        log.info(f"{step}. Implicit modes: {speeds} m/s, solved by {implicit.helmholtz.solver.description}.")
    else:
        log.info(f"{step}, fully explicit.")
    patch.world.timers.charge()
    seconds = patch.world.timers.seconds
    log.info(f"Set-up took {sum(seconds.values()):.1f} s, with {seconds['reading']:.1f} s of reading.")
    if ranks > 1 and domain.size < LEAST_POINTS * ranks:
        size = math.ceil(settings["grid.size"] * math.sqrt(LEAST_POINTS * ranks / domain.size)) | 1
        fewer = max(domain.size // LEAST_POINTS, 1)
        other_use = f", or on an ensemble with --members {ranks}" * (settings.ensemble.member is None)
        log.info(
            f"With {domain.size // ranks} points each, {ranks} ranks gain little over {fewer}. "
            f"They would pay at --size {size}{other_use}."
        )


class Progress:
    """A bar on a terminal. Elsewhere, a line for each record of a short run, and a few for a long one."""

    def __init__(self, engine: Engine, last_hour: float, top_wind: Callable[[Array], float]) -> None:
        self.engine, self.last_hour, self.top_wind = engine, last_hour, top_wind
        self.first_hour, self.began, self.wind, self.line = engine.clock.hours, time.monotonic(), "", ""
        records = (last_hour - self.first_hour) / record_hours(engine.model.settings)
        self.hours_apart = (last_hour - self.first_hour) / LONG_RUN_LINES * (records > MOST_LINES)
        self.next_hour, self.logged = 0.0, self.began
        self.bar: Any = None
        if engine.model.patch.world.is_root and log.isEnabledFor(logging.INFO) and on_terminal():
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
            self.bar = tqdm(
                total=last_hour, initial=self.first_hour, bar_format=layout, ncols=80, leave=False
            )

    def status(self) -> str:
        clock = self.engine.clock
        return f"{clock.date.strftime('%Y-%m-%d %H:%M')}  {clock.hours:+7.1f} h  {self.wind}"

    def stepped(self) -> None:
        if self.bar is not None and self.bar.update(
            min(self.engine.clock.hours, self.last_hour) - self.bar.n
        ):
            self.bar.set_description_str(self.status())

    def note_record(self) -> None:
        """Compose the line for a record of the settled state. Collective."""
        hours, now = self.engine.clock.hours, time.monotonic()
        self.wind = f"top wind {self.top_wind(self.engine.stepper.levels.now):3.0f} m/s"
        if self.bar is not None or (hours < self.next_hour and now < self.logged + LONGEST_SILENCE):
            return
        self.next_hour, self.logged = min(hours + self.hours_apart, self.last_hour) * (1 - 1e-9), now
        self.line, done, seconds = self.status(), hours - self.first_hour, now - self.began
        if done:
            self.line += f"  {timedelta(seconds=round(seconds * max(self.last_hour - hours, 0) / done))} left"
        if done and self.last_hour >= YEAR / 12:
            self.line += f", at {years_a_day(done, seconds)}"

    def announce_record(self) -> None:
        """Log that line, now that the record is safe on the disk."""
        if self.line:
            log.info(self.line)
        self.line = ""

    def say(self, message: str) -> None:
        if self.bar is not None:
            self.bar.clear()
        log.info(message)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


def years_a_day(hours: float, seconds: float) -> str:
    """The speed of a run that took so many seconds for so many simulated hours."""
    rate = hours / YEAR * DAY / seconds
    return f"{rate:{',.0f' if rate >= 10 else '.2g'}} simulated years a day"


def report_timing(engine: Engine, steps: int, hours: float) -> None:
    """The mean over ranks, and the slowest rank, for each phase since the first step began."""
    world = engine.model.patch.world
    world.timers.charge()
    by_rank = world.gather(dict(world.timers.seconds))
    seconds = {phase: [each.get(phase, 0.0) for each in by_rank] for phase in PHASES}
    total = sum(sum(times) for times in seconds.values()) / world.size
    lines = ["", f"{'phase':<16}{'seconds':>9}{'share':>7}{'slowest rank':>14}"]
    for phase, times in seconds.items():
        if mean := sum(times) / world.size:
            lines.append(f"{phase:<16}{mean:9.3f}{mean / total:7.0%}{max(times):14.3f}")
    lines += [f"{'total':<16}{total:9.3f}", ""]
    summary = f"{steps} steps, {hours * HOUR / 24 / total:,.0f} simulated days an hour"
    summary += f" or {years_a_day(hours, total)}, set-up apart."
    if implicit := engine.stepper.implicit:
        means = (f"{count / implicit.helmholtz.solves:.1f}" for count in implicit.helmholtz.solver.iterations)
        summary += f" Iterations a solve, by mode: {', '.join(means)}."
    reports = [part.report() for part in engine.budgets if hasattr(part, "report")]
    log.info("\n".join([*lines, summary, *reports]))


@contextmanager
def quiet_unless(heard: bool) -> Iterator[None]:
    """Silence the log unless `heard`, for a run that would only repeat another's messages."""

    def passes(record: logging.LogRecord) -> bool:
        return heard

    log.addFilter(passes)
    try:
        yield
    finally:
        log.removeFilter(passes)
