"""Non-divergent winds in nonlinear balance with a geopotential, for section 6 of Gerrity and McPherson (1971).

With psi the stream function, zeta its Laplacian and A, B the two components of deformation,

    f zeta + zeta^2 / 2 = Laplacian(phi) - grad f . grad psi + (A^2 + B^2) / 2.

Each pass solves this quadratic for zeta, with the right side from the last psi, and moves psi towards that
vorticity by one Helmholtz solve. Where the quadratic has no root the absolute vorticity is set to zero, and in
the deep tropics, where no balance holds, the vorticity fades out.
"""

import numpy as np

from parsi.arrays import Array
from parsi.constants import ROTATION
from parsi.helmholtz.operator import FIVE_POINT, Mesh
from parsi.helmholtz.solvers import Helmholtz
from parsi.parallel.patch import HALO, Patch
from parsi.settings.table import Solver
from parsi.stepping.lattice import AROUND, BOX_WINDS, C_GRID, gradient, mean_of_boxes

TROPICAL_F = 2 * ROTATION * np.sin(np.radians(15))
REACH = 1 / 6  # of one Helmholtz solve, as a share of the domain's width
SOLVE_TOLERANCE = 0.01
RELAXATION = 0.7  # the share of each change that is made
CLOSE_ENOUGH = 1e-3  # m/s: the change of wind that ends the passes
MOST_PASSES = 100


def balanced_winds(patch: Patch, geopotential: Array, solver: Solver) -> Array:
    """u/m and v/m in the boxes of the patch, from the geopotential (m2/s2) at its points."""
    balance = Balance(patch, geopotential, solver)
    psi, wide = balance.stream_function(), patch.box.grown(HALO)
    winds = np.array([-gradient(BOX_WINDS.ddy, psi), gradient(BOX_WINDS.ddx, psi)]) / patch.domain.spacing
    result = patch.zeros(2)
    patch.frame.view(result, wide)[...] = balance.frame.view(winds, wide)
    return result


class Balance:
    """The equation on this rank's tile, in the solver's frame, which has 64 bits and a deeper halo."""

    def __init__(self, patch: Patch, geopotential: Array, solver: Solver) -> None:
        domain, self.world = patch.domain, patch.world
        free = patch.frame.view(domain.depth(patch.frame.j, patch.frame.i) > 0)
        self.mesh = Mesh(patch.world, patch.boxes, FIVE_POINT, 1.0 * free, 4.0)
        reach = REACH * min(domain.rows, domain.columns)
        self.helmholtz = Helmholtz(self.mesh, [reach], SOLVE_TOLERANCE, solver.iterations, solver.petsc)

        self.frame = frame = self.mesh.frame
        points = domain.points(frame.j, frame.i)
        self.depth, self.owned, self.spacing = domain.depth(frame.j, frame.i), frame.within(0), domain.spacing
        self.whole = np.all([domain.depth(frame.j + dj, frame.i + di) >= 0 for dj, di in AROUND], axis=0)
        self.metric, self.f = (points.m / domain.spacing) ** 2, points.coriolis
        self.inverse_f = self.f / np.maximum(self.f**2, TROPICAL_F**2)
        self.bearing = np.arctan2(points.y - domain.centre[1], points.x - domain.centre[0])
        self.phi = frame.zeros()
        frame.view(self.phi)[...] = patch.frame.view(geopotential)
        self.mesh.shallow.exchange(self.phi)

    def stream_function(self) -> Array:
        psi, helmholtz = self.edge_values(), self.helmholtz
        for _ in range(MOST_PASSES):
            excess = laplacian(psi) - self.vorticity(psi) / self.metric
            helmholtz.b[0] = np.where(self.owned, helmholtz.operators[0].g * excess, 0)
            helmholtz.solve(np.abs(helmholtz.b).max(axis=(1, 2)))
            change = RELAXATION * helmholtz.x[0]
            self.mesh.shallow.exchange(change)
            psi += change
            squared = (self.metric * (centred(change, 0) ** 2 + centred(change, 1) ** 2))[self.owned]
            if self.world.max(squared.max()) < CLOSE_ENOUGH**2:
                break
        return psi

    def edge_values(self) -> Array:
        """psi on the edge, and zero within: the geostrophic flow across the edge, less its mean (Bolin 1956)."""
        edge = self.owned & (self.depth == 0)
        pieces = self.world.gather(np.array([self.bearing[edge], self.phi[edge], self.inverse_f[edge]]))
        ring = np.concatenate(pieces, axis=1)
        bearing, phi, inverse_f = ring[:, np.argsort(ring[0])]
        crossing = (phi - np.roll(phi, 1)) * (inverse_f + np.roll(inverse_f, 1)) / 2
        along = np.cumsum(crossing - crossing.mean())
        psi = self.frame.zeros()
        psi[edge] = (along - along.mean())[np.searchsorted(bearing, self.bearing[edge])]
        self.mesh.shallow.exchange(psi)
        return psi

    def vorticity(self, psi: Array) -> Array:
        """The root of the quadratic that is geostrophic for weak flow, 1/s."""
        # Squared in the boxes, the deformation cancels zeta^2 in a sum over an eddy, as it does in theory.
        stretching = self.whole * 2 * gradient(C_GRID.ddx, gradient(C_GRID.ddy, psi))
        shearing = curvature(psi, 1) - curvature(psi, 0)
        deformation = self.metric * (mean_of_boxes(stretching**2) + shearing**2) / 2
        beta = centred(self.f, 0) * centred(psi, 0) + centred(self.f, 1) * centred(psi, 1)
        linear = self.inverse_f * self.metric * (laplacian(self.phi) - beta + deformation)
        rossby = self.inverse_f * linear
        return 2 * linear / np.where(rossby > -0.5, 1 + np.sqrt(np.abs(1 + 2 * rossby)), -2 * rossby)


def centred(a: Array, axis: int) -> Array:
    return (np.roll(a, -1, axis) - np.roll(a, 1, axis)) / 2


def curvature(a: Array, axis: int) -> Array:
    return (np.roll(a, -1, axis) + np.roll(a, 1, axis)) - 2 * a


def laplacian(a: Array) -> Array:
    return curvature(a, 0) + curvature(a, 1)
