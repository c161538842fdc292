"""What a run tells its user: the set-up, a bar or plain lines on the way, and where the time went."""

import logging
import os
import sys
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

from parsi.parallel.world import launched_as
from parsi.simulation.engine import Engine

PHASES = ("dynamics", "halos", "solves", "reductions", "boundary input", "output", "checkpoints", "other")
log = logging.getLogger("parsi")


def on_terminal() -> bool:
    """Whether standard error is seen by a person. A launcher hides that behind a pipe, so ask of its own."""
    if launched_as()[1] > 1 or "OMPI_COMM_WORLD_SIZE" in os.environ:
        with suppress(OSError):
            return str(Path(f"/proc/{os.getppid()}/fd/2").readlink()).startswith(("/dev/pts/", "/dev/tty"))
    return sys.stderr.isatty()


def describe(engine: Engine) -> None:
    settings, patch, implicit = engine.model.settings, engine.model.patch, engine.stepper.implicit
    domain, ranks = patch.domain, patch.world.size
    log.info(
        f"Model: {settings.run.model}, {settings.run.precision}-bit, on {ranks} rank{'s' * (ranks > 1)}. "
        f"Grid: {settings.grid.shape} of {domain.rows} by {domain.columns}, {domain.size:,} points "
        f"{domain.spacing / 1000:.1f} km apart on the map, {settings.boundary.kind} boundary."
    )
    if implicit:
        speeds = ", ".join(f"{speed:.0f}" for speed in implicit.speeds)
        solver = implicit.helmholtz.solvers[0].description
        log.info(f"Step: {engine.clock.dt:g} s. Implicit modes: {speeds} m/s, solved by {solver}.")
    else:
        log.info(f"Step: {engine.clock.dt:g} s, fully explicit.")


class Progress:
    """A bar on a terminal; elsewhere a line at each record."""

    def __init__(self, engine: Engine, last_step: int) -> None:
        self.engine, self.last_step = engine, last_step
        self.first_step, self.began, self.wind = engine.clock.step, time.monotonic(), ""
        self.bar: Any = None
        if engine.model.patch.world.is_root and log.isEnabledFor(logging.INFO) and on_terminal():
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
            self.bar = tqdm(
                total=last_step, initial=self.first_step, bar_format=layout, ncols=80, leave=False
            )

    def status(self) -> str:
        clock = self.engine.clock
        return f"{clock.date.strftime('%Y-%m-%d %H:%M')}  {clock.hours:+7.1f} h  {self.wind}"

    def stepped(self) -> None:
        if self.bar is not None:
            self.bar.set_description_str(self.status(), refresh=False)
            self.bar.update()

    def recorded(self) -> None:
        self.wind = f"top wind {self.engine.model.winds(self.engine.settle()).speed.max():3.0f} m/s"
        if self.bar is None:
            done, left = self.engine.clock.step - self.first_step, self.last_step - self.engine.clock.step
            seconds = (time.monotonic() - self.began) * left / max(done, 1)
            log.info(self.status() + (f"  {timedelta(seconds=round(seconds))} left" if done else ""))

    def say(self, message: str) -> None:
        if self.bar is not None:
            self.bar.clear()
        log.info(message)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


def report_timing(engine: Engine, steps: int) -> None:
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
    summary = (
        f"{steps} steps, {steps * engine.clock.dt / 24 / total:,.0f} simulated days an hour, set-up apart."
    )
    if implicit := engine.stepper.implicit:
        means = (f"{count / implicit.helmholtz.solves:.1f}" for count in implicit.helmholtz.iterations)
        summary += f" Iterations a solve, by mode: {', '.join(means)}."
    log.info("\n".join([*lines, summary]))
