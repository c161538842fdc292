"""The lateral boundary: two prescribed rows, and a zone inside them that is relaxed (Davies 1976).

Only the packs that touch the zone are listed, so the values that it is drawn to take little memory.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parsi.arrays import Array
from parsi.compiled import Field, aligned_zeros, lane, lane_count, routine, where
from parsi.parallel.patch import CENTRE, Patch, Stagger
from parsi.stepping.schedule import Row
from parsi.stepping.state import Variable, per_plane


class RelaxationZone(NamedTuple):
    first: Field  # the packs of row j are numbers first[j] to first[j + 1]
    start: Field  # each pack's first column
    weight: (
        Field  # (pack, variable, lane): the share of the way to the value that one step goes; 1 if prescribed
    )
    value: Field  # (pack, plane, lane)
    variable: Field  # of each plane


@routine
def relax(zone: RelaxationZone, state: Field, row: Row) -> None:
    for n in range(zone.first[row.j], zone.first[row.j + 1]):
        if row.start <= zone.start[n] < row.stop:
            j, i, here = row.j, lane(state, zone.start[n]), lane(state, 0)
            for k in range(len(state)):
                weight, value = zone.weight[n, zone.variable[k], here], zone.value[n, k, here]
                state[k, j, i] = where(weight < 1, state[k, j, i] + weight * (value - state[k, j, i]), value)


class Boundary:
    """Knows which points are free, and holds the values of the others. Off the tile, those are zero."""

    def __init__(
        self, patch: Patch, variables: Sequence[Variable], closed: bool, rows: int, time: float, dt: float
    ) -> None:
        """`time` is that of the relaxation, in seconds, at the outside of a zone `rows` wide."""
        self.patch, self.closed, self.variables, self.rows, self.time = patch, closed, variables, rows, time
        width = lane_count(patch.dtype)
        by_pack = (patch.frame.shape[0], -1, width)
        relaxed = np.any([self.weight(stagger, dt) > 0 for stagger in {v.stagger for v in variables}], axis=0)
        j, pack = np.nonzero(relaxed.reshape(by_pack).any(axis=2) & patch.owned.reshape(by_pack).any(axis=2))
        self.j, self.i = np.broadcast_arrays(j[:, None], pack[:, None] * width + np.arange(width))

        variable = per_plane(variables, range(len(variables)))
        self.wanted = (patch.owned & relaxed & (not patch.globe))[self.j, self.i]  # (pack, lane)
        weight = aligned_zeros((len(j), len(variables), width), patch.dtype)
        value = aligned_zeros((1 if patch.globe else len(j), len(variable), width), patch.dtype)
        if patch.globe:  # its zone only keeps the points outside the domain at zero
            value = np.lib.stride_tricks.as_strided(
                value, (len(j), *value.shape[1:]), (0, *value.strides[1:])
            )
        self.zone = RelaxationZone(
            np.searchsorted(j, np.arange(by_pack[0] + 1)), pack * width, weight, value, variable
        )
        self.walls = closed * per_plane(variables, [v.name in ("u", "v") for v in variables]).astype(bool)
        self.weigh(dt)

    def free(self, stagger: Stagger) -> Array:
        """Where a variable is forecast. Without walls, that includes winds beside a prescribed point."""
        patch = self.patch
        depths = patch.depths(CENTRE if patch.globe else stagger)
        return (
            (depths.min(axis=0) if self.closed else depths.max(axis=0)) >= patch.domain.rim
        ) & patch.inside

    def weight(self, stagger: Stagger, dt: float) -> Array:
        inwards = self.patch.depths(stagger).mean(axis=0) - self.patch.domain.rim
        rates = 2 * dt / self.time * np.clip(1 - inwards / max(self.rows, 1), 0, 1) ** 2 * (self.rows > 0)
        kept = self.patch.inside if self.patch.globe else self.free(stagger)
        return np.where(kept & self.patch.owned, rates / (1 + rates), 1)

    def set_step(self, dt: float) -> None:
        if self.rows:  # only the relaxation depends on it
            self.weigh(dt)

    def weigh(self, dt: float) -> None:
        weights = {stagger: self.weight(stagger, dt) for stagger in {v.stagger for v in self.variables}}
        for number, each in enumerate(self.variables):
            self.zone.weight[:, number] = weights[each.stagger][self.j, self.i]

    @property
    def points(self) -> tuple[Array, Array]:
        """The array rows and columns of the points that need values."""
        return self.j[self.wanted], self.i[self.wanted]

    @property
    def values(self) -> Array:
        """(plane, point)."""
        return self.zone.value.transpose(1, 0, 2)[:, self.wanted]

    @values.setter
    def values(self, values: Array) -> None:
        self.zone.value.transpose(1, 0, 2)[:, self.wanted] = values
        self.zone.value[:, self.walls] = 0

    def impose(self, state: Array) -> None:
        """Set the prescribed points of a state."""
        for k, plane in enumerate(state):
            prescribed = (self.zone.weight[:, self.zone.variable[k]] == 1) & self.wanted
            plane[self.j[prescribed], self.i[prescribed]] = self.zone.value[:, k][prescribed]
