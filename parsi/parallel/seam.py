"""The seam between the globe's panels: the part of a halo exchange that interpolates, and turns the winds."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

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
    packed,
    prefetch,
    transpose,
    where,
)
from parsi.grid.globe import Globe
from parsi.parallel.donors import Donors, Stencils, by_pack, interpolated, plane_groups, within_nearest
from parsi.parallel.tiles import CENTRE, X_FACE, Y_FACE, Box, Frame
from parsi.parallel.world import World

SCALARS = 2  # as a kind of plane, after u and v
STENCILS = 5  # of a point with winds: for the scalars; for u from u and from v; and for v likewise


class Targets(NamedTuple):
    packs: Field  # (pack, 2): the array row and column of each that has targets
    numbers: Field  # (pack, lane): of the target there, or -1
    shares: Field  # (pack, u | v | scalars, lane): of the other panel in the result
    turns: Field  # (target, u | v, from u | from v): the rotation, with the ratio of the map factors
    stencils: Stencils  # those of one target lie together
    groups: Field  # of planes: those of u, those of v, and the scalars
    wind_groups: int  # the number for each wind
    bounded: bool  # whether the scalars may have no new extremes


@kernel
def fill(array: Field, targets: Targets, values: Field, block: Field) -> None:
    """Each target is interpolated a pack of planes at a time, and the results are transposed into rows."""
    array, targets, values, block = packed((array, targets, values, block))
    groups, whole = targets.groups, lane(block, 0)
    for n in range(len(targets.packs)):
        j, i = targets.packs[n, 0], lane(array, targets.packs[n, 1])
        for group in range(len(groups)):
            kind = min(group // targets.wind_groups, SCALARS) if targets.wind_groups else SCALARS
            for k in range(groups[group, 1]):
                prefetch(array, (groups[group, 0] + k, j, i))
            for point in range(len(block)):
                if targets.numbers[n, point] >= 0:
                    block[point, whole] = across(targets, targets.numbers[n, point], values, group, kind)
            transpose(block)
            share = targets.shares[n, kind, whole]
            for k in range(groups[group, 1]):
                own, other = array[groups[group, 0] + k, j, i], block[k, whole]
                array[groups[group, 0] + k, j, i] = where(
                    share < 1, where(share > 0, own + share * (other - own), own), other
                )


@inline
def across(targets: Targets, target: int, values: Field, group: int, kind: int) -> Pack:
    """One group of planes at a target, from the other panel."""
    stencils, first = targets.stencils, target * STENCILS if targets.wind_groups else target
    if kind == SCALARS:
        value = interpolated(stencils, first, values[group])
        return within_nearest(value, stencils, first, values[group]) if targets.bounded else value
    of_u = group - kind * targets.wind_groups
    u = interpolated(stencils, first + 1 + 2 * kind, values[of_u])
    v = interpolated(stencils, first + 2 + 2 * kind, values[of_u + targets.wind_groups])
    return targets.turns[target, kind, 0] * u + targets.turns[target, kind, 1] * v


def places_across(globe: Globe, j: Array, i: Array, winds: bool) -> Array:
    """The fractional rows and columns, in the other panel's arrays, of the stencils of these points."""
    places = [globe.across_the_seam(j, i)]
    for at in (X_FACE, Y_FACE) if winds else ():
        row, column = globe.across_the_seam(j + at[0] / 2, i + at[1] / 2)
        places += [(row - source[0] / 2, column - source[1] / 2) for source in (X_FACE, Y_FACE)]
    return np.transpose(places, (1, 2, 0)).reshape(2, -1)


class Seam:
    """Gives some of a frame's points the other panel's values, for arrays of so many planes. Collective.

    Each rank fills all such points in its frame, its halo's too, so none waits for a second message.
    """

    def __init__(
        self,
        world: World,
        boxes: Sequence[Box],
        frame: Frame,
        globe: Globe,
        wanted: Array,
        planes: int,
        winds: int = 0,
        blends: bool = False,
        bounded: bool = False,
    ) -> None:
        """`winds` counts the levels of C-grid wind. With `blends`, only the rim is replaced outright."""
        self.planes, points = planes, np.argwhere(wanted)
        j, i = (points + frame.origin).T
        shares, turns = np.ones((len(j), 3)), np.zeros((len(j), 2, 2))
        for number, at in enumerate((CENTRE, X_FACE, Y_FACE) if winds else (CENTRE,)):
            here = j + at[0] / 2, i + at[1] / 2
            if blends:
                shares[:, number] = np.where(globe.depth(j, i) < globe.rim, 1, globe.blend(*here))
            if number:
                near, far = globe.points(*here), globe.points(*globe.across_the_seam(*here))
                for axis, unit in enumerate(np.eye(2)):
                    turns[:, number - 1, axis] = near.to_grid_axes(*far.to_compass(*unit))[number - 1]
                turns[:, number - 1] *= (far.m / near.m)[:, None]

        self.donors = Donors(world, boxes, frame, *places_across(globe, j, i, bool(winds)))
        self.groups = plane_groups([winds, winds, planes - 2 * winds], frame.dtype)
        self.points, self.values = (
            np.ascontiguousarray(points),
            self.donors.empty_slots(self.groups, frame.dtype),
        )
        packs, numbers = by_pack(points, np.arange(len(points)), frame.dtype)
        by_lane = np.append(shares[:, [1, 2, 0]], np.zeros((1, 3)), axis=0)[numbers].transpose(0, 2, 1)
        self.targets = Targets(
            packs=packs,
            numbers=numbers,
            shares=np.ascontiguousarray(by_lane, frame.dtype),
            turns=turns.astype(frame.dtype),
            stencils=self.donors.stencils,
            groups=self.groups,
            wind_groups=-(-winds // lane_count(frame.dtype)),
            bounded=bounded,
        )

    def filling(self, array: Array) -> Callable[[], object]:
        """The call that fills an array's points, once the donors have arrived."""
        return bind(
            fill, array, self.targets, self.values, aligned_zeros((lane_count(array.dtype),) * 2, array.dtype)
        )
