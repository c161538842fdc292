"""Keeping the mass of the air and of the tracers. Every sum is the same on any number of ranks."""

from collections.abc import Iterator, Mapping

import numpy as np

from parsi.arrays import Array
from parsi.io.variables import Declared
from parsi.models.capabilities import HasColumnMass, HasMassSource
from parsi.stepping.clock import Clock
from parsi.stepping.state import Levels
from parsi.tracers.advection import Tracers

FIXING_HOURS = 6  # on the earth; the interval goes with a planet's radius
SUMMING_HOURS, FEWEST_STEPS = 1, 6  # between the sums of the mass that advection has made
LARGE_FIX = 1.0  # Pa; a model may add mass only to within a few percent, so a larger fix is made twice
MICRONS = 2.0**20  # in a metre, roughly


class MassFixer:
    """Puts back, now and then, what the seam and round-off have lost.

    `budget` holds what each column started with, and what sources have added to it: the air, and then each
    tracer. Only its global mean matters.
    """

    def __init__(self, model: HasColumnMass, tracers: Tracers | None) -> None:
        self.model, self.patch, self.tracers = model, model.patch, tracers
        self.names = ("air", *(tracers.names if tracers else ()))
        self.budget = np.zeros((len(self.names), *self.patch.frame.shape))
        self.tally = dict.fromkeys(("air_added", "most_air_added", "most_tracer_added"), 0.0)

    def declared(self) -> Iterator[Declared]:
        yield Declared("mass budget", self.budget, "owed")

    def begin(self, state: Array) -> None:
        self.budget[...] = self.model.column_mass(state), *self.burdens(state)

    def resume(self, tally: Mapping[str, float]) -> None:
        self.tally.update(tally)

    def add_source(self, tracer: str | None, weight: Array) -> None:
        """Take note of mass that has been added on purpose, to a tracer or else to the air."""
        self.budget[self.names.index(tracer, 1) if tracer else 0] += weight

    def burdens(self, state: Array) -> list[Array]:
        tracers = self.tracers
        return [tracers.burden(state, values) for values in tracers.by_name.values()] if tracers else []

    def fix(self, levels: Levels) -> None:
        if abs(self.fix_air(levels)) > LARGE_FIX:
            self.fix_air(levels)
        if self.tracers:
            self.fix_tracers(self.tracers, levels.now)

    def fix_air(self, levels: Levels) -> float:
        """Returns the pascals added."""
        model, tally = self.model, self.tally
        held, target = self.patch.area_means(
            np.array([model.column_mass(levels.now), self.budget[0]])
        ).tolist()
        for state in levels.old, levels.now:
            model.add_mass(state, target - held, held)
        tally["air_added"] += (added := target - held)
        tally["most_air_added"] = max(tally["most_air_added"], abs(added))
        return float(added)

    def fix_tracers(self, tracers: Tracers, state: Array) -> None:
        """In proportion to (q - least) (most - q), which makes no new extremes."""
        patch, tally, ratios = self.patch, self.tally, tracers.by_name.values()
        ranges = patch.world.max([(-(own := q[:, patch.owned]).min(), own.max()) for q in ratios]).tolist()
        shapes = [
            patch.inside * (q + least) * ((most - q) / (most + least or 1))
            for q, (least, most) in zip(ratios, ranges, strict=True)
        ]
        fields = [*self.budget[1:], *self.burdens(state), *(tracers.burden(state, q) for q in shapes)]
        target, held, capacity = patch.area_means(np.array(fields)).reshape(3, -1).tolist()
        for n, (q, shape) in enumerate(zip(ratios, shapes, strict=True)):
            if capacity[n] > 0:
                share = min(max((target[n] - held[n]) / capacity[n], -0.5), 0.5)
                q += share * shape
                added = abs(share * capacity[n] / (held[n] or 1))
                tally["most_tracer_added"] = max(tally["most_tracer_added"], added)

    def report(self) -> str:
        tally = self.tally
        words = f"The mass fixer has added {tally['air_added'] / 100:+.3g} hPa in all"
        words += f", and at most {tally['most_air_added'] / 100:.2g} at a time"
        return words + (f"; to a tracer, at most {tally['most_tracer_added']:.2%}." if self.tracers else ".")


class MassSourceCorrection:
    """Takes out the mass that a model's advection makes, at its mean rate over the last hour or so.

    The global sum is part of a step's one reduction: call `post` before the step, and `collect` after it.
    """

    def __init__(self, model: HasMassSource, interval: float) -> None:
        patch = model.patch
        self.model, self.world, self.interval = model, patch.world, interval
        areas = patch.domain.area(patch.frame.j, patch.frame.i)  # `patch.areas` would stay in memory
        self.weights = (areas * patch.forecast)[patch.owned] / patch.domain.spacing**2
        self.total = int(self.world.sum(np.rint(self.weights * MICRONS).astype(np.int64).sum()))
        self.tally = {"summed_at": 0.0, "excess": 0.0}  # the time of the last sum, and the rate that it gave
        self.span = 0.0

    def declared(self) -> Iterator[Declared]:
        yield Declared("spurious mass", self.model.spurious_mass, "made")

    def begin(self, state: Array) -> None:
        self.model.spurious_mass[...] = 0

    def resume(self, tally: Mapping[str, float]) -> None:
        self.tally.update(tally)
        self.model.mass_sink[0] = self.tally["excess"]

    def post(self, clock: Clock) -> None:
        """Start a sum, if one is due."""
        made, elapsed = self.model.spurious_mass, clock.seconds - self.tally["summed_at"]
        if elapsed < max(self.interval, FEWEST_STEPS * clock.dt) - 1e-3:
            return
        self.span, self.tally["summed_at"] = elapsed, clock.seconds
        terms = made[self.model.patch.owned] * self.weights
        terms = np.fmin(np.fmax(terms, -1e3), 1e3)  # so that they stay finite in a blow-up
        self.world.post(np.rint(terms * MICRONS).astype(np.int64).sum())
        made[...] = 0

    def collect(self) -> None:
        if self.span:
            self.model.mass_sink[0] = self.tally["excess"] = self.world.posted / self.total / self.span
        self.span = 0.0
