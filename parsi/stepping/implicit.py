"""The implicit part of a step: equations (36) to (39) of Forrester (1976), for any model and lattice.

A star marks the explicit prediction. For each implicit mode, with geopotential gamma and winds alpha, beta,
write psi*, a, b for the second time differences (star - 2 now + old) of the three. Then

    psi - (c dt)^2 mu div grad psi = psi* - dt c^2 mu div (a, b)

and the corrections to the prediction are psi - psi* for gamma and -dt grad psi for the winds.

Where the column's weight varies, as it does in sigma coordinates, div F stands for div(weight F) / weight.
With s = sqrt(weight) and s_i s_j for the weight between two points, the equation for s psi differs from the
plain one on its diagonal alone, so the same solver serves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parsi.arrays import Array
from parsi.compiled import Field, bind, kernel, lanes, packed, where
from parsi.helmholtz.mesh import Problem
from parsi.helmholtz.solvers import Helmholtz
from parsi.parallel.halo import Halo, Part
from parsi.parallel.patch import Patch
from parsi.parallel.tiles import Box
from parsi.settings import Settings
from parsi.stepping.boundary import Boundary
from parsi.stepping.lattice import Lattice, Terms, divergence_of_product, gradient_of_product
from parsi.stepping.transform import ALPHA, BETA, GAMMA


class Coupling(NamedTuple):
    """What ties the modes, in the patch's frame, to their equations, in the solver's."""

    faces: Field  # (2, j, i): the weight at u and v points; zero where the wind is prescribed
    metric: Field  # mu / (weight * grid length); zero off this rank's free points
    inverse_s: Field  # in the solver's frame
    ranges: Field  # the columns to visit in each row
    shift: tuple[int, int]  # from the patch's array indices to the solver's
    ddx: Terms
    ddy: Terms
    dt_c2: Field  # the step times each mode's speed squared
    dt_dx: Field  # one number: the step over the grid length


@kernel
def form_equations(amplitudes: Field, b: Field, coupling: Coupling) -> None:
    amplitudes, b, coupling = packed((amplitudes, b, coupling))
    faces, metric, _, ranges, shift, ddx, ddy, dt_c2, _ = coupling
    for j in range(len(ranges)):
        for mode in range(len(b)):
            for i in lanes(b, ranges[j, 0], ranges[j, 1]):
                spreading = divergence_of_product(ddx, faces[0], amplitudes[mode, ALPHA], j, i)
                spreading += divergence_of_product(ddy, faces[1], amplitudes[mode, BETA], j, i)
                forcing = amplitudes[mode, GAMMA, j, i] - dt_c2[mode] * metric[j, i] * spreading
                b[mode, j + shift[0], i + shift[1]] = where(metric[j, i] > 0, forcing, 0.0)


@kernel
def form_corrections(amplitudes: Field, x: Field, coupling: Coupling) -> None:
    amplitudes, x, coupling = packed((amplitudes, x, coupling))
    _, _, inverse_s, ranges, shift, ddx, ddy, _, _ = coupling
    dt_dx = coupling.dt_dx[0]
    for j in range(len(ranges)):
        for mode in range(len(x)):
            for i in lanes(x, ranges[j, 0], ranges[j, 1]):
                js, at = j + shift[0], i + shift[1]
                amplitudes[mode, ALPHA, j, i] = -dt_dx * gradient_of_product(ddx, x[mode], inverse_s, js, at)
                amplitudes[mode, BETA, j, i] = -dt_dx * gradient_of_product(ddy, x[mode], inverse_s, js, at)
                psi = x[mode, js, at] * inverse_s[js, at]
                amplitudes[mode, GAMMA, j, i] = psi - amplitudes[mode, GAMMA, j, i]


class ImplicitStep:
    """Step (d): turns the modes' second differences into their corrections, by one Helmholtz solve each."""

    def __init__(
        self,
        patch: Patch,
        lattice: Lattice,
        boundary: Boundary,
        weight: Array,
        speeds: Sequence[float],
        amplitudes: Array,
        settings: Settings,
    ) -> None:
        self.patch, self.speeds, self.dt = patch, np.array(speeds), 0.0
        frame, spacing, mu = patch.frame, patch.domain.spacing, patch.points().m ** 2
        s = np.sqrt(weight, dtype=float)
        faces, neighbours = weigh_faces(lattice, boundary, s)

        free = patch.depth >= patch.domain.rim
        stiffness, n, root = map(frame.view, (free * lattice.weight * mu / spacing**2, neighbours, s))
        problem = Problem(
            patch.world,
            patch.boxes,
            lattice.stencil,
            stiffness,
            n,
            root,
            patch.globe,
            frame.margin,
            patch.domain.rim,
        )
        solver, distances = settings.solver, list(self.speeds * settings["run.dt"])
        self.helmholtz = Helmholtz(
            problem, distances, settings["solver.tolerance"], solver.iterations, solver.petsc
        )

        mesh = self.helmholtz.system.mesh
        inverse_s, metric = mesh.frame.zeros(), patch.array(patch.owned * free * mu / (weight * spacing))
        np.divide(1, mesh.s, out=inverse_s, where=mesh.s > 0)
        ranges = frame.row_ranges(patch.corrected, whole_packs=False)
        shift = frame.origin[0] - mesh.frame.origin[0], frame.origin[1] - mesh.frame.origin[1]
        steps = np.zeros(len(speeds)), np.zeros(1)
        self.coupling = Coupling(
            patch.array(faces), metric, inverse_s, ranges, shift, lattice.ddx, lattice.ddy, *steps
        )

        self.parts = parts = [
            Part(3 * mode + component, 3 * mode + component + 1, reach_of(terms))
            for mode in range(len(speeds))
            for component, terms in ((ALPHA, lattice.ddx), (BETA, lattice.ddy))
        ]
        self.exchange = Halo(patch.world, patch.boxes, frame, parts).of(amplitudes.reshape(-1, *frame.shape))
        self.form_equations = bind(form_equations, amplitudes, self.helmholtz.system.b, self.coupling)
        self.form_corrections = bind(form_corrections, amplitudes, self.helmholtz.system.x, self.coupling)

    def set_step(self, dt: float) -> None:
        """`dt` is half the time that the step spans."""
        self.dt = dt
        self.helmholtz.set_distances(list(self.speeds * abs(dt)))
        self.coupling.dt_c2[:], self.coupling.dt_dx[0] = dt * self.speeds**2, dt / self.patch.domain.spacing

    def solve(self, dt: float) -> None:
        with self.patch.world.timers("solves"):
            if dt != self.dt:
                self.set_step(dt)
            self.exchange()
            self.form_equations()
            self.helmholtz.solve()
            self.form_corrections()


def reach_of(terms: Terms) -> Box:
    """How far beyond each edge of a tile its divergence looks."""
    dj, di, _ = zip(*terms, strict=True)
    return Box(-int(max(dj)), -int(min(dj)), -int(max(di)), -int(min(di)))


def weigh_faces(lattice: Lattice, boundary: Boundary, s: Array) -> tuple[Array, Array]:
    """The weights at the free u and v points, and the n of the Helmholtz operator that they make."""
    faces, neighbours = [], np.zeros_like(s)
    for stagger, terms in (lattice.u_at, lattice.ddx), (lattice.v_at, lattice.ddy):
        free = boundary.patch.inside if boundary.patch.globe else boundary.free(stagger)
        faces.append(free * s * np.roll(s, (-stagger[0], -stagger[1]), (0, 1)))
        for dj, di, weight in terms:
            neighbours += weight**2 / lattice.weight * np.roll(faces[-1], (dj, di), (0, 1))
    return np.array(faces), neighbours / s**2
