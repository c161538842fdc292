"""The prognostic state: what a model declares about it, and its three time levels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parsi.arrays import Array
from parsi.compiled import Field, Lane, Pack, inline
from parsi.parallel.patch import Stagger

FASTEST_WIND = 350.0  # m/s; anything faster is a blow-up


class Variable(NamedTuple):
    """A prognostic variable. A state holds them plane after plane: u, v, the mass variables, any tracers."""

    name: str
    meaning: str
    unit: str
    levels: Sequence[str]  # what to call each plane, such as "500 hPa"
    stagger: Stagger
    limit: float  # a larger magnitude is a blow-up


class Levels(NamedTuple):
    """Arrays of (plane, j, i) at time levels n - 1, n and n + 1. Until it is predicted, `new` holds n - 2."""

    old: Field
    now: Field
    new: Field

    def part(self, planes: slice) -> "Levels":
        return Levels(self.old[planes], self.now[planes], self.new[planes])

    def advanced(self) -> "Levels":
        return Levels(self.now, self.new, self.old)


@inline
def second_difference(state: Levels, k: int, j: int, i: Lane) -> Pack:
    return (state.new[k, j, i] + state.old[k, j, i]) - 2 * state.now[k, j, i]


def planes_of(variables: Sequence[Variable]) -> dict[str, slice]:
    """Where each variable lies in a state."""
    ends = np.cumsum([len(variable.levels) for variable in variables]).tolist()
    return {v.name: slice(end - len(v.levels), end) for v, end in zip(variables, ends, strict=True)}


def per_plane(variables: Sequence[Variable], values: Sequence[float]) -> Array:
    """One value for each variable, repeated for each of its planes."""
    return np.repeat(values, [len(variable.levels) for variable in variables])
