"""The discrete Helmholtz operator on a hierarchy of tiled grids.

At each free point the equation is

    (1 / w + n) x - (sum of the four neighbours) = R / w,    w = stiffness * (c dt)^2,

which is symmetric and positive definite. n is 4 on a plain grid, and x is zero at prescribed points. Solvers
take it divided by its diagonal: x - g (sum of the four neighbours) = b.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parsi.arrays import Array
from parsi.helmholtz import kernels
from parsi.helmholtz.kernels import Offsets
from parsi.parallel.halo import Halo
from parsi.parallel.tiles import Box, Frame
from parsi.parallel.world import World

FIVE_POINT: Offsets = (0, 1, 1, 0)
MOST_SWEEPS = 12  # in one smoothing, which is also the depth of its halo
SMOOTHED_FROM = 0.25  # eigenvalues of A below this are left to the coarser grid
SMOOTHING_MARGIN = 10.0  # one cycle aims this far below the tolerance, since a second costs as much again
COARSEST_W = 1.0  # on a grid with w below this, the smoother alone is a good solver
SOLUTION_HALO = 3  # how far outside its tile a solution is valid


class Mesh:
    """One grid of the hierarchy. It is the same for every mode."""

    def __init__(
        self,
        world: World,
        boxes: Sequence[Box],
        stencil: Offsets,
        stiffness: Array,
        neighbours: Array | float,
    ) -> None:
        """`stiffness` (zero at prescribed points) and `neighbours` are given on this rank's box."""
        self.world, self.boxes, self.stencil = world, boxes, stencil
        self.reach = max(stencil[0], stencil[2])
        depth = MOST_SWEEPS * self.reach
        self.frame = frame = Frame(boxes[world.rank], depth + 1)
        self.deep, self.shallow = (Halo(world, boxes, frame, d) for d in (depth, SOLUTION_HALO))
        self.stiffness, self.neighbours, self.spare = frame.zeros(), frame.zeros(), frame.zeros()
        for array, values in (self.stiffness, stiffness), (self.neighbours, neighbours):
            frame.view(array)[...] = values
            self.deep.exchange(array)
        self.stiffest = float(world.max(self.stiffness.max()))
        self.ranges = frame.row_ranges(self.stiffness > 0)
        self.rows = (frame.margin, frame.margin + frame.box.shape[0])
        self.owned_columns = frame.within(0).any(axis=0).astype(float)

    @cached_property
    def coarser(self) -> "Mesh":
        """The grid of this one's even rows and columns."""
        box = self.frame.box
        even = self.frame.view(self.stiffness)[box.j0 % 2 :: 2, box.i0 % 2 :: 2]
        return Mesh(self.world, [each.coarsened() for each in self.boxes], self.stencil, even / 4, 4.0)

    @cached_property
    def shift(self) -> tuple[int, int]:
        """The array indices on this mesh of the first point of the coarser mesh's array."""
        fine, coarse = self.frame, self.coarser.frame
        return int(2 * coarse.j[0, 0] - fine.j[0, 0]), int(2 * coarse.i[0] - fine.i[0])


class Operator:
    """The operator of one mode on one mesh, with its smoother and the chain of coarser operators."""

    def __init__(self, mesh: Mesh, distance: float, tolerance: float, finest: bool = True) -> None:
        """`distance` is c dt, in metres. The number of levels is chosen for it once."""
        self.mesh, self.tolerance = mesh, tolerance
        self.g = mesh.frame.zeros()
        # The other stencils split the grid into sublattices, whose errors a coarser grid cannot see.
        coarsens = mesh.stencil == FIVE_POINT and (finest or mesh.stiffest * distance**2 > COARSEST_W)
        looser = math.sqrt(SMOOTHING_MARGIN * tolerance) if finest else tolerance  # coarse grids give a guess
        self.coarser = Operator(mesh.coarser, distance, looser, finest=False) if coarsens else None
        self.set_distance(distance)

    def set_distance(self, distance: float) -> None:
        """Change c dt, as for the forward first step."""
        w = self.mesh.stiffness * distance**2
        self.g[...] = w / (1 + self.mesh.neighbours * w)
        spread = 1 - 1 / (1 + 4 * self.mesh.stiffest * distance**2)  # A's eigenvalues lie within this of 1
        lowest = max(1 - spread, SMOOTHED_FROM if self.coarser else 0)
        self.weights = chebyshev_weights(lowest, 1 + spread, self.tolerance / SMOOTHING_MARGIN)
        if self.coarser:
            self.coarser.set_distance(distance)

    def levels(self) -> list["Operator"]:
        """The hierarchy from the coarsest level up to this one, which is PETSc's order."""
        return [*(self.coarser.levels() if self.coarser else []), self]

    def multiply(self, x: Array, y: Array, b: Array) -> float:
        """y = A x on the tile and zero in its halo. Returns the tile's largest residual |b - y|."""
        mesh = self.mesh
        mesh.shallow.exchange(x)
        return kernels.multiply(x, y, b, self.g, mesh.stencil, mesh.ranges, mesh.rows, mesh.owned_columns)

    def smooth(self, b: Array, x: Array) -> None:
        """Improve x, which comes with its halo filled."""
        mesh = self.mesh
        if not self.coarser:  # otherwise the restriction has done this
            mesh.deep.exchange(b)
        kernels.smooth(x, mesh.spare, b, self.g, mesh.stencil, mesh.ranges, mesh.rows, self.weights)

    def restrict(self, b: Array, coarse_b: Array) -> None:
        assert self.coarser
        self.mesh.deep.exchange(b)
        coarse = self.coarser.mesh
        box = (*coarse.rows, coarse.frame.margin, coarse.frame.margin + coarse.frame.box.shape[1])
        kernels.restrict(b, coarse_b, self.coarser.g, box, self.mesh.shift)

    def interpolate(self, coarse_x: Array, x: Array) -> None:
        self.mesh.coarser.deep.exchange(coarse_x)
        kernels.interpolate(coarse_x, x, self.g, self.mesh.shift)


def chebyshev_weights(lowest: float, highest: float, reduction: float) -> Array:
    """Jacobi weights that cut the error by `reduction` between two eigenvalues, if MOST_SWEEPS can."""
    middle, half_width = (highest + lowest) / 2, max((highest - lowest) / 2, 1e-9)
    needed = math.acosh(1 / reduction) / math.acosh(middle / half_width)
    sweeps = min(2 * math.ceil(needed / 2), MOST_SWEEPS)
    return 1 / (middle + half_width * np.cos(np.pi * (np.arange(sweeps) + 0.5) / sweeps))
