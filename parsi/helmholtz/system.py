"""The equations of all implicit modes as one block system, and the test that each mode has converged."""

from collections.abc import Iterable, Sequence

import numpy as np

from parsi.arrays import Array
from parsi.compiled import aligned_zeros, bind
from parsi.helmholtz import kernels
from parsi.helmholtz.cycle import CycleRequirements, plan_cycle
from parsi.helmholtz.level import Level
from parsi.helmholtz.mesh import FIVE_POINT, Problem
from parsi.parallel.halo import Call

STATUS_SIZE = 3  # the caller's numbers that the solver's reduction also carries


class System:
    """Fill `b[mode]` with R on the tile, and zero where it is not free. After a solve, `x[mode]` holds on
    the tile and a stencil's reach beyond.

    On the globe the points just outside the free ones take the other panel's x, so the panels overlap as in
    Schwarz's method. Each panel must form R itself all the way there: a jump to the other's R acts as a
    source, which makes long steps unstable.
    """

    def __init__(self, problem: Problem, distances: Sequence[float], tolerance: float) -> None:
        """`distances` are the longest c dt that each mode will have, in metres and in falling order."""
        self.world, self.tolerance, self.modes = problem.world, tolerance, len(distances)
        self.stiffest = float(self.world.max(problem.stiffness.max(initial=0)))
        # The other stencils split the grid into sublattices, whose errors a coarser grid cannot see.
        stiffest = [self.stiffest * each**2 for each in distances]
        self.requirements = CycleRequirements(
            stiffest, tolerance, problem.reach, problem.stencil == FIVE_POINT, bool(problem.globe)
        )
        self.active = np.ones(self.modes, np.int64)
        stages = plan_cycle(self.requirements, problem.boxes)
        self.finest = finest = Level(problem, stages, self.active)
        self.mesh = mesh = finest.mesh
        self.b, self.x = mesh.frame.zeros(self.modes), mesh.frame.zeros(self.modes)

        # What one reduction carries: the largest residuals, the largest |b|, and the caller's status.
        self.report = np.zeros(2 * self.modes + STATUS_SIZE)
        self.residuals, self.largest_b, self.status = np.split(self.report, [self.modes, 2 * self.modes])
        free = aligned_zeros((self.modes if problem.globe else 1, *mesh.frame.shape), np.float32)
        free[...] = mesh.owned & (mesh.stiffness > 0)
        self.norm_weight = free if problem.globe else np.broadcast_to(free, self.b.shape)
        self.set_distances(distances)
        self.weigh_overlap(distances)

        self.edge = mesh.seam(self.modes)
        self.preparing: list[Call] = [
            finest.deep.of(self.b),
            bind(
                kernels.divide_by_diagonal,
                finest.operator,
                self.b,
                mesh.s,
                mesh.neighbours,
                self.norm_weight,
                self.largest_b,
            ),
        ]

    def set_distances(self, distances: Sequence[float]) -> None:
        self.finest.set_distances(distances)

    def weigh_overlap(self, distances: Sequence[float]) -> None:
        """Past the equator, a residual counts by the error that it can cause in the panel's hemisphere."""
        if globe := self.mesh.problem.globe:
            mesh, free = self.mesh, self.mesh.owned & (self.mesh.stiffness > 0)
            beyond, depth = globe.beyond(mesh.frame.j, mesh.frame.i), globe.depth(mesh.frame.j, mesh.frame.i)
            for norm_weight, distance in zip(self.norm_weight, distances, strict=True):
                w = mesh.stiffness * distance**2
                fading = np.exp(-np.maximum(beyond - 1, 0) * np.arccosh(1 + 0.5 / np.maximum(w, 1e-6)))
                norm_weight[...] = free * np.maximum(
                    fading / np.where(depth == mesh.problem.first_free, np.maximum(w, 1), 1), 1e-30
                )

    def product(self, x: Array, y: Array) -> list[Call]:
        """y = A x, and the largest residuals."""
        operator, tile = self.finest.operator, self.finest.tile
        return self.across_seam(
            x, bind(kernels.multiply, operator, x, y, self.b, self.norm_weight, tile, self.residuals)
        )

    def residual_check(self) -> list[Call]:
        """The largest residuals of `x` alone."""
        operator, tile = self.finest.operator, self.finest.tile
        check = bind(
            kernels.largest_residuals, operator, self.x, self.b, self.norm_weight, tile, self.residuals
        )
        return self.across_seam(self.x, check)

    def unconverged(self, modes: Iterable[int], tolerance: float) -> list[int]:
        """Which of these modes have not converged. Collective."""
        report, count = self.world.max_in_place(self.report).tolist(), self.modes
        return [mode for mode in modes if not report[mode] <= tolerance * report[count + mode] < 1e290]

    @property
    def has_blown_up(self) -> bool:
        return bool(self.status[0] or self.report[: 2 * self.modes].max() > 1e290)

    def across_seam(self, x: Array, call: Call) -> list[Call]:
        return [self.mesh.halo([], self.edge).of(x), call] if self.edge else [call]
