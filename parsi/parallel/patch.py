"""One rank's share of the domain."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from parsi.arrays import Array
from parsi.compiled import aligned_zeros, lane_count
from parsi.grid.domain import Domain, Points
from parsi.grid.globe import Globe
from parsi.parallel.halo import Halo, Part
from parsi.parallel.seam import Seam
from parsi.parallel.tiles import CENTRE, CORNER, X_FACE, Y_FACE, Box, Frame, Stagger, partition
from parsi.parallel.world import World

__all__ = ["CENTRE", "CHUNK", "CORNER", "HALO", "X_FACE", "Y_FACE", "Patch", "Stagger"]

HALO = 2  # the least depth: the reach of fourth-order diffusion
SHORT_ROW = 200
CHUNK = 4096  # columns handled at a time by NumPy, which bounds its temporaries


def best_lead(domain: Domain, box: Box, margin: int, width: int) -> int:
    """The shift of a tile's arrays that puts its stepped points in the fewest packs. Short rows gain most."""
    if box.shape[1] > SHORT_ROW:
        return 0
    j, i = np.ogrid[box.slices]
    stepped = domain.depth(j, i) >= (domain.rim - 1 if isinstance(domain, Globe) else 1)
    stepped, leads = stepped[stepped.any(axis=1)], np.arange(width)[:, None] + margin
    first, last = stepped.argmax(axis=1), box.shape[1] - 1 - stepped[:, ::-1].argmax(axis=1)
    return int(((last + leads) // width - (first + leads) // width).sum(axis=1).argmin())


class Patch:
    """A rank's tile with its halo. Its arrays are (..., rows, columns), and zero outside the domain."""

    def __init__(self, domain: Domain, world: World, dtype: DTypeLike = np.float64, halo: int = HALO) -> None:
        self.domain, self.world, self.dtype = domain, world, np.dtype(dtype)
        self.boxes = partition(domain, world.size)
        self.box = self.boxes[world.rank]
        self.frame = Frame(self.box, halo, dtype, best_lead(domain, self.box, halo, lane_count(dtype)))
        self.depth = domain.depth(self.frame.j.astype(np.int32), self.frame.i.astype(np.int32))
        self.inside = (self.depth >= 0) & self.frame.within(halo)
        self.owned = self.inside & self.frame.within(0)
        self.forecast = self.owned & (self.depth >= domain.rim)  # of the height points
        self.globe = domain if isinstance(domain, Globe) else None
        # A globe's rim takes the other panel's values. Only its first row is stepped, for the solver.
        self.corrected = self.owned & (self.depth >= domain.rim - 1) if self.globe else self.owned

    def zeros(self, *leading: int) -> Array:
        """Each row of all the planes lies together in memory, which is the order that a sweep reads."""
        rows, columns = self.frame.shape
        return np.moveaxis(aligned_zeros((rows, *leading, columns), self.dtype), 0, -2)

    def array(self, values: Array) -> Array:
        """Values for the whole frame, in the working precision and ready for kernels."""
        result = self.zeros(*values.shape[:-2])
        result[...] = values
        return result

    def mask(self, points: Array) -> Array:
        """1 at these points of the frame and 0 elsewhere, for kernels of either precision."""
        result = aligned_zeros(self.frame.shape, np.float32)
        result[...] = points
        return result

    def halo(self, planes: int, winds: int = 0, bounded: bool = False) -> Halo:
        """The exchange of whole halos, for arrays that start with so many levels of u and of v."""
        seam = None
        if globe := self.globe:
            near = self.inside & (globe.blend(self.frame.j, self.frame.i) > 0)
            seam = Seam(self.world, self.boxes, self.frame, globe, near, planes, winds, True, bounded)
        return Halo(self.world, self.boxes, self.frame, [Part.all_round(self.frame.margin, planes)], seam)

    def plain_halo(self, planes: int, depth: int) -> Halo:
        """The exchange of an array's first planes between tiles, with nothing from across the seam."""
        return Halo(self.world, self.boxes, self.frame, [Part.all_round(depth, planes)])

    def shared(self, halo: Halo) -> Array:
        """The tile's points that an exchange reads or changes."""
        points = np.zeros_like(self.owned)
        for j0, j1, i0, i1 in halo.tables[0][:, 3:]:
            points[j0:j1, i0:i1] = True
        if halo.seam:
            for places in halo.seam.points, *halo.seam.donors.given.values():
                points[tuple(places.T)] = True
        return points & self.owned

    def area_mean(self, field: Array) -> float:
        """Over the whole domain, by area on the planet. Collective."""
        return float(self.area_means(field[None])[0])

    def area_means(self, fields: Array) -> Array:
        return self.world.means(fields.reshape(len(fields), -1).take(self.owned_points, axis=1), self.areas)

    @cached_property
    def owned_points(self) -> Array:
        return np.flatnonzero(self.owned)

    @cached_property
    def areas(self) -> Array:
        """Those of the tile's own points."""
        return self.domain.area(self.frame.j, self.frame.i)[self.owned]

    def points(self, stagger: Stagger = CENTRE, j: Array | None = None, i: Array | None = None) -> Points:
        """The places of these array rows and columns, by default all."""
        rows = self.frame.j if j is None else self.frame.j[j, 0]
        columns = self.frame.i if i is None else self.frame.i[i]
        return self.domain.points(rows + stagger[0] / 2, columns + stagger[1] / 2)

    def depths(self, stagger: Stagger) -> Array:
        """The depths of the height points round each staggered point, along a new first axis."""
        j, i = self.frame.j.astype(np.int32), self.frame.i.astype(np.int32)
        return np.array(
            [self.domain.depth(j + dj, i + di) for dj in {0, stagger[0]} for di in {0, stagger[1]}]
        )

    def chunks(self) -> Iterator[tuple[Array, Array]]:
        """The array rows and columns of the points inside the domain, a few thousand at a time."""
        j, i = np.nonzero(self.inside)
        for start in range(0, len(j), CHUNK):
            yield j[start : start + CHUNK].copy(), i[start : start + CHUNK].copy()  # a view would keep all

    def bands(self) -> Iterator[Box]:
        """The tile, a few rows at a time."""
        step = max(4 * CHUNK // self.box.shape[1], 1)
        for j in range(self.box.j0, self.box.j1, step):
            yield self.box._replace(j0=j, j1=min(j + step, self.box.j1))
