"""One rank's share of the domain."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from parsi.arrays import Array
from parsi.grid.domain import Domain, Points
from parsi.parallel.halo import Halo
from parsi.parallel.tiles import Box, Frame, partition
from parsi.parallel.world import World

HALO = 2  # the reach of the widest stencil, that of fourth-order diffusion
CHUNK = 4096  # columns handled at a time by NumPy, which bounds its temporaries

# Where a variable sits: whether it is half a cell along y, and along x, from the height point.
Stagger = tuple[int, int]
CENTRE, X_FACE, Y_FACE, CORNER = (0, 0), (0, 1), (1, 0), (1, 1)


class Patch:
    """A rank's tile with its halo. Its arrays are (..., rows, columns), and zero outside the domain."""

    def __init__(self, domain: Domain, world: World, dtype: DTypeLike = np.float64) -> None:
        self.domain, self.world, self.dtype = domain, world, np.dtype(dtype)
        self.boxes = partition(domain, world.size)
        self.box = self.boxes[world.rank]
        self.frame = Frame(self.box, HALO, dtype)
        self.inside = (domain.depth(self.frame.j, self.frame.i) >= 0) & self.frame.within(HALO)
        self.owned = self.inside & self.frame.within(0)

    def zeros(self, *leading: int) -> Array:
        return self.frame.zeros(*leading)

    def array(self, values: Array) -> Array:
        """Values for the whole frame, in the working precision and ready for kernels."""
        result = self.zeros(*values.shape[:-2])
        result[...] = values
        return result

    def halo(self, *leading: int) -> Halo:
        return Halo(self.world, self.boxes, self.frame, HALO, leading)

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
            yield j[start : start + CHUNK], i[start : start + CHUNK]

    def bands(self) -> Iterator[Box]:
        """The tile, a few rows at a time."""
        step = max(4 * CHUNK // self.box.shape[1], 1)
        for j in range(self.box.j0, self.box.j1, step):
            yield self.box._replace(j0=j, j1=min(j + step, self.box.j1))
