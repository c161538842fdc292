"""Fetching the points that interpolation draws on, from whichever ranks hold them."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from parsi.arrays import Array
from parsi.compiled import (
    Field,
    Pack,
    aligned_zeros,
    bind,
    inline,
    kernel,
    lane,
    lane_count,
    lanes_in,
    maximum,
    minimum,
    packed,
    prefetch,
    transpose,
)
from parsi.parallel.messages import Messages
from parsi.parallel.tiles import Box, Frame
from parsi.parallel.world import World

TAPS = 4  # along each axis: the interpolation is bicubic


class Stencils(NamedTuple):
    """Where to find the donors of each place, and how to weigh them."""

    slots: Field  # (place, row): of the first donor in each row; the others follow it
    weights: Field  # (place, y | x, tap)


def lagrange_weights(fraction: Array) -> Array:
    """For the points -1, 0, 1 and 2, along a new last axis."""
    x = fraction[..., None]
    a, b, c, d = x + 1, x, x - 1, x - 2
    return np.concatenate([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6], axis=-1)


@inline
def donor(values: Field, slot: int) -> Pack:
    """From the slots of one group of planes."""
    return values[lane(values, slot * lanes_in(values))]


@inline
def interpolated(stencils: Stencils, n: int, values: Field) -> Pack:
    """One group of planes at place n."""
    across, total = stencils.weights[n, 1], 0.0
    for row in range(TAPS):
        slot = stencils.slots[n, row]
        line = across[0] * donor(values, slot) + across[1] * donor(values, slot + 1)
        line += across[2] * donor(values, slot + 2) + across[3] * donor(values, slot + 3)
        total += stencils.weights[n, 0, row] * line
    return total


@inline
def within_nearest(value: Pack, stencils: Stencils, n: int, values: Field) -> Pack:
    """The value, held within the range of the four donors round place n."""
    south, north = stencils.slots[n, 1] + 1, stencils.slots[n, 2] + 1
    a, b, c, d = (
        donor(values, south),
        donor(values, south + 1),
        donor(values, north),
        donor(values, north + 1),
    )
    return minimum(
        maximum(value, minimum(minimum(a, b), minimum(c, d))), maximum(maximum(a, b), maximum(c, d))
    )


@kernel
def interpolate(stencils: Stencils, values: Field, bounded: bool, result: Field) -> None:
    """To an array of (place, plane), whose rows are whole packs."""
    stencils, values, bounded, result = packed((stencils, values, bounded, result))
    for n in range(len(result)):
        for group in range(len(values)):
            value, planes = interpolated(stencils, n, values[group]), lane(result, group * lanes_in(result))
            result[n, planes] = within_nearest(value, stencils, n, values[group]) if bounded else value


@kernel
def gather(array: Field, buffer: Field, table: Field) -> None:
    """Columns of the array, to a buffer. The table's rows are (offset, j, i)."""
    array, buffer, table = packed((array, buffer, table))
    for n in range(len(table)):
        at, j, i = table[n, 0], table[n, 1], table[n, 2]
        for k in range(len(array)):
            buffer[at + k] = array[k, j, i]


@kernel
def gather_own(array: Field, values: Field, packs: Field, slots: Field, groups: Field, block: Field) -> None:
    """This rank's donors, to their slots. `packs` has rows of (j, i), and `slots` each lane's, or -1."""
    array, values, packs, slots, groups, block = packed((array, values, packs, slots, groups, block))
    whole = lane(block, 0)
    for n in range(len(packs)):
        j, i, ahead = packs[n, 0], lane(array, packs[n, 1]), min(n + 2, len(packs) - 1)
        for group in range(len(groups)):
            for k in range(groups[group, 1]):
                block[k, whole] = array[groups[group, 0] + k, j, i]
                prefetch(array, (groups[group, 0] + k, packs[ahead, 0], packs[ahead, 1]))
            transpose(block)
            for point in range(len(block)):
                if slots[n, point] >= 0:
                    values[group, lane(values, slots[n, point] * lanes_in(values))] = block[point, whole]


@kernel
def unpack_donors(buffer: Field, values: Field, table: Field) -> None:
    """Columns that have arrived, to their slots. The table's rows are (offset, slot)."""
    buffer, values, table = packed((buffer, values, table))
    for n in range(len(table)):
        at, column = table[n, 0], values[table[n, 1]]
        for k in range(len(column)):
            column[k] = buffer[at + k]


def plane_groups(runs: Sequence[int], dtype: DTypeLike) -> Array:
    """Runs of planes, cut to fit packs: rows of (first plane, number of planes)."""
    width, ends = lane_count(dtype), np.cumsum(runs).tolist()
    cuts = [
        (first, min(end - first, width))
        for run, end in zip(runs, ends, strict=True)
        for first in range(end - run, end, width)
    ]
    return np.array(cuts, np.int64).reshape(-1, 2)


def by_pack(points: Array, numbers: Array, dtype: DTypeLike) -> tuple[Array, Array]:
    """The packs that hold these array rows and columns, and for each lane the point's number, or -1."""
    width = lane_count(dtype)
    packs, index = np.unique(points // [1, width] * [1, width], axis=0, return_inverse=True)
    table = np.full((len(packs), width), -1, np.int32)
    table[index.ravel(), points[:, 1] % width] = numbers
    return np.ascontiguousarray(packs), table


def points_round(j: Array, i: Array, columns: int) -> tuple[Array, Array]:
    """The flat indices of the first donor in each row of each place's stencil, and those of all donors."""
    row, column = np.floor(j).astype(int), np.floor(i).astype(int)
    firsts = (row[:, None] + np.arange(TAPS) - 1) * columns + column[:, None] - 1
    return firsts, np.unique(np.unique(firsts)[:, None] + np.arange(TAPS))


class Donors:
    """The grid points round some places. Each has a slot for its values. Collective."""

    def __init__(self, world: World, boxes: Sequence[Box], frame: Frame, j: Array, i: Array) -> None:
        """`j` and `i` are the fractional indices of the places that this rank wants."""
        self.world, columns = world, max(box.i1 for box in boxes)
        firsts, points = points_round(j, i, columns)
        weights = np.stack([lagrange_weights(j % 1), lagrange_weights(i % 1)], axis=1)
        self.stencils = Stencils(
            np.searchsorted(points, firsts).astype(np.int32), weights.astype(frame.dtype)
        )
        self.j, self.i = np.divmod(points, columns)

        slots = [np.flatnonzero(box.holds(self.j, self.i)) for box in boxes]
        assert sum(map(len, slots)) == len(points), "an interpolation reaches outside the domain"
        asked = world.all_to_all([points[each] for each in slots])
        self.slots = {rank: each for rank, each in enumerate(slots) if len(each) or rank == world.rank}
        self.given = {  # the array rows and columns that each rank takes from this one
            rank: np.column_stack(np.divmod(each, columns)) - frame.origin
            for rank, each in enumerate(asked)
            if len(each) or rank == world.rank
        }

    def empty_slots(self, groups: Array, dtype: DTypeLike) -> Array:
        """For each group of planes, a row with a pack for each slot."""
        return aligned_zeros((len(groups), len(self.j) * lane_count(dtype)), dtype)

    def sizes(self, planes: int) -> list[Counter[int]]:
        """The numbers of values sent to each other rank, and received from it."""
        return [
            Counter({rank: planes * len(points) for rank, points in each.items() if rank != self.world.rank})
            for each in (self.given, self.slots)
        ]

    def calls(
        self,
        array: Array,
        values: Array,
        messages: Messages,
        starts: list[dict[int, int]],
        groups: Array,
    ) -> list[list[Callable[[], object]]]:
        """Those that pack the messages, fill in this rank's own donors, and fill in those that have arrived.

        `starts` says where the donors begin in the outgoing and in the incoming buffer, for each rank.
        `groups` comes from `plane_groups`, and `values` from `empty_slots`.
        """
        me, planes, tables = self.world.rank, len(array), []
        for lists, offsets, width in zip((self.given, self.slots), starts, (3, 2), strict=True):
            rows = [
                np.column_stack([offsets[rank] + planes * np.arange(len(each)), each])
                for rank, each in lists.items()
                if rank != me
            ]
            tables.append(np.concatenate([np.empty((0, width), int), *rows]))
        block = aligned_zeros((lane_count(array.dtype),) * 2, array.dtype)
        own = by_pack(self.given[me], self.slots[me], array.dtype)
        unpacking = [
            bind(
                unpack_donors, messages.incoming[first:], slots.reshape(-1, len(block))[:, :count], tables[1]
            )
            for (first, count), slots in zip(groups, values, strict=True)
            if len(tables[1])
        ]
        packing = [bind(gather, array, messages.outgoing, tables[0])] if len(tables[0]) else []
        return [packing, [bind(gather_own, array, values, *own, groups, block)], unpacking]
