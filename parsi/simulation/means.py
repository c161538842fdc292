"""Time means of the output variables, summed on the output's levels and the model's own points."""

import math
from collections.abc import Sequence

import numpy as np

from parsi.arrays import Array
from parsi.compiled import aligned_zeros
from parsi.diagnostics import Diagnostics
from parsi.simulation.record_times import RecordTimes

BATCH = 64  # samples that a 32-bit run sums in 32 bits, before it adds them to its 64-bit sums


class Means:
    """Each state stands for the time from half a step before it to half a step after it.

    With no `sampling` its weight is that time, which gives the trapezoidal rule. Otherwise the interval is
    cut into equal parts of at most so many seconds, and its weight is the number of midpoints in that time.
    """

    def __init__(
        self, diagnostics: Diagnostics, names: Sequence[str], times: RecordTimes, sampling: float
    ) -> None:
        self.diagnostics, self.times, self.sampling = diagnostics, times, sampling
        ends = np.cumsum([0, *(math.prod(diagnostics.leading(name)) for name in names)]).tolist()
        self.planes = dict(zip(names, ends, strict=False))  # the first of each variable
        (rows, columns), dtype = diagnostics.patch.frame.shape, diagnostics.patch.dtype
        # A row's planes lie together in memory, since a sample adds to all of them at once.
        self.batch = aligned_zeros((rows, ends[-1], columns), dtype).transpose(1, 0, 2)
        self.sums = self.batch if dtype == np.float64 else np.zeros_like(self.batch, np.float64)
        self.weight, self.samples = 0.0, 0  # so far

    def weight_by(self, seconds: float) -> float:
        if self.sampling:
            return self.times.midpoints_passed(self.sampling, seconds)
        return seconds - self.times.since

    def add(self, state: Array, seconds: float) -> None:
        """Add the state that stands for the time up to `seconds`."""
        if (weight := self.weight_by(seconds)) > self.weight:
            with self.diagnostics.patch.world.timers("output"):
                self.diagnostics.add(state, self.planes, self.batch, weight - self.weight)
                self.weight, self.samples = weight, self.samples + 1
                if self.samples % BATCH == 0 and self.sums is not self.batch:
                    self.sums += self.batch
                    self.batch[...] = 0

    def complete(self, name: str, values: Array, seconds: float) -> None:
        """Turn a variable's values at this time into the mean that ends with them, if it has samples."""
        if self.weight:
            values *= self.weight_by(seconds) - self.weight
            for sums in self.parts().values():
                values += self.planes_of(name, sums)
            values /= self.weight_by(seconds)

    def restart(self) -> None:
        self.weight, self.samples = 0.0, 0
        for sums in self.parts().values():
            sums[...] = 0

    def parts(self) -> dict[str, Array]:
        return {"sum": self.sums} | ({} if self.batch is self.sums else {"batch": self.batch})

    def planes_of(self, name: str, sums: Array) -> Array:
        first, leading = self.planes[name], self.diagnostics.leading(name)
        return sums[first : first + leading[0]] if leading else sums[first]

    def arrays(self) -> dict[str, Array]:
        """By their names in a checkpoint, which may leave them out if nothing has been added."""
        parts = self.parts().items()
        for _, sums in parts:  # so that a checkpoint is the same on any ranks
            np.copyto(sums, 0, where=~self.diagnostics.needed)
        return {
            f"{part} of {name}": self.planes_of(name, sums) for part, sums in parts for name in self.planes
        }
