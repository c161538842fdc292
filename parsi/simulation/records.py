"""What a record holds: the fluxes since the last one, and snapshots or means of the other variables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.constants import HOUR
from parsi.diagnostics import Diagnostics
from parsi.io.variables import WIND
from parsi.simulation.engine import Engine
from parsi.simulation.means import Means
from parsi.simulation.record_times import RecordTimes


class Records:
    def __init__(self, engine: Engine) -> None:
        settings, self.engine, self.patch = engine.model.settings, engine, engine.model.patch
        self.diagnostics = Diagnostics(engine.model, engine.declared())
        self.fluxes = {each.name: each.values for each in engine.declared() if each.is_sum}
        self.times = RecordTimes(settings, engine.clock)
        outputs = self.diagnostics.outputs if settings.output.mean else {}
        averaged = [name for name, output in outputs.items() if output.dimensions and name not in self.fluxes]
        if set(WIND) & set(averaged):  # regridding one component takes both
            averaged += [name for name in WIND if name not in averaged]
        self.means = Means(self.diagnostics, averaged, self.times, (settings.output.sampling or 0) * HOUR)

    @property
    def seconds(self) -> float:
        return self.engine.clock.hours * HOUR

    @property
    def index(self) -> int:
        """Of a record written now. One between the regular ones takes the next one's place."""
        return self.times.index if self.seconds else 0

    @property
    def steps_to_next(self) -> float:
        """From now to the end of the interval."""
        return (self.times.until - self.seconds) / self.engine.clock.dt

    @property
    def due(self) -> bool:
        return not self.seconds or self.steps_to_next <= 1e-3

    def sample(self, state: Array) -> None:
        """Give the means the state from which a step has just been taken, before the clock moves on."""
        self.means.add(state, self.seconds + self.engine.clock.dt / 2)

    def restart(self) -> None:
        """Begin the next interval."""
        self.times.begin(self.seconds)
        self.means.restart()
        for array in self.fluxes.values() if self.seconds else ():  # the first step clears those of the start
            array[...] = 0

    def field(self, name: str, dtype: Any = np.float64, snapshot: bool = False) -> Array:
        """A variable as the file holds it, or else a `snapshot`: on this rank's tile, NaN outside the domain.

        Settle the state first.
        """
        _, state, spare = self.engine.stepper.levels
        with self.diagnostics.on_patch(name, state, spare) as values:
            if name in self.fluxes:
                values /= self.seconds - self.times.since or 1.0
            elif name in self.means.planes and not snapshot:
                self.means.complete(name, values, self.seconds)
            return self.diagnostics.on_tile(values, dtype)

    def load_kernels(self) -> None:
        """So that any compilation is part of the set-up, and does not hold up the first steps."""
        _, state, spare = self.engine.stepper.levels
        self.diagnostics.load_kernel(state, self.diagnostics.scratch_in(spare))
        if self.means.planes:
            self.diagnostics.load_kernel(state, self.means.batch)

    def saved(self) -> tuple[dict[str, Array], dict[str, Any]]:
        """The arrays and the facts that a checkpoint needs."""
        facts = {"written_at": self.seconds, "recorded_at": self.times.since}
        sums = self.means.arrays() if self.means.weight else {}
        return sums, facts | {"weight": self.means.weight, "samples": self.means.samples}

    def restore(self, arrays: Mapping[str, Array], facts: Mapping[str, Any]) -> None:
        if "recorded_at" in facts:
            self.times.begin(facts["recorded_at"])
        else:  # version 1 counted steps, all of one length
            self.times.begin(facts["rain_since"] * self.engine.model.settings["run.dt"])
        for key, array in self.means.arrays().items():
            array[...] = arrays.get(key, 0)
        # The sums of version 2 reach right up to the checkpoint's time.
        self.means.weight = facts.get("weight", self.seconds - self.times.since)
        self.means.samples = facts.get("samples", 0)
