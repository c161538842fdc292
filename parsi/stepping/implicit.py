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
from parsi.compiled import (
    Field,
    kernel,
    lanes,
    largest_lane,
    maximum,
    packed,
    where,
)
from parsi.helmholtz.operator import Mesh
from parsi.helmholtz.solvers import Helmholtz
from parsi.parallel.patch import CENTRE, HALO, Patch
from parsi.settings.sections import Solver
from parsi.stepping.boundary import Boundary
from parsi.stepping.lattice import Lattice, Terms, divergence_of_product, gradient_of_product
from parsi.stepping.transform import ALPHA, BETA, GAMMA


class Coupling(NamedTuple):
    """What ties the modes, in the patch's frame, to their equations, in the solver's."""

    faces: Field  # (2, j, i): the weight at u and v points; zero where the wind is prescribed
    metric: Field  # mu / (weight * grid length)
    gain: Field  # (mode, j, i): s over the equation's diagonal; zero off this rank's free points
    inverse_s: Field  # in the solver's frame
    ranges: Field  # the packs to visit in each row
    shift: int  # from the patch's array indices to the solver's


@kernel
def form_equations(
    amplitudes: Field, b: Field, largest: Field, coupling: Coupling, ddx: Terms, ddy: Terms, dt_c2: Field
) -> None:
    amplitudes, b, largest, dt_c2 = packed((amplitudes, b, largest, dt_c2))
    faces, metric, gain, _, ranges, shift = packed(coupling)
    for j in range(HALO, len(ranges) - HALO):
        for mode in range(len(b)):
            top = 0.0
            for i in lanes(b, ranges[j, 0], ranges[j, 1]):
                spreading = divergence_of_product(ddx, faces[0], amplitudes[mode, ALPHA], j, i)
                spreading += divergence_of_product(ddy, faces[1], amplitudes[mode, BETA], j, i)
                forcing = amplitudes[mode, GAMMA, j, i] - dt_c2[mode] * metric[j, i] * spreading
                b[mode, j + shift, i + shift] = where(gain[mode, j, i] > 0, gain[mode, j, i] * forcing, 0.0)
                top = maximum(abs(b[mode, j + shift, i + shift]), top)
            largest[mode] = max(largest[mode], largest_lane(top))


@kernel
def form_corrections(
    amplitudes: Field, x: Field, coupling: Coupling, ddx: Terms, ddy: Terms, dt_dx: float
) -> None:
    amplitudes, x = packed((amplitudes, x))
    _, _, _, inverse_s, ranges, shift = packed(coupling)
    for j in range(len(ranges)):
        for mode in range(len(x)):
            for i in lanes(x, ranges[j, 0], ranges[j, 1]):
                js, at = j + shift, i + shift
                amplitudes[mode, ALPHA, j, i] = -dt_dx * gradient_of_product(ddx, x[mode], inverse_s, js, at)
                amplitudes[mode, BETA, j, i] = -dt_dx * gradient_of_product(ddy, x[mode], inverse_s, js, at)
                amplitudes[mode, GAMMA, j, i] = (
                    x[mode, js, at] * inverse_s[js, at] - amplitudes[mode, GAMMA, j, i]
                )


class ImplicitStep:
    """Step (d): turns the modes' second differences into their corrections, by one Helmholtz solve each."""

    def __init__(
        self,
        patch: Patch,
        lattice: Lattice,
        boundary: Boundary,
        weight: Array,
        speeds: Sequence[float],
        dt: float,
        solver: Solver,
    ) -> None:
        self.patch, self.lattice, self.speeds, self.dt = patch, lattice, np.array(speeds), 0.0
        self.halo = patch.halo(len(speeds), 3)
        frame, spacing, mu = patch.frame, patch.domain.spacing, patch.points().m ** 2
        self.s = np.sqrt(weight, dtype=float)
        faces, neighbours = weigh_faces(lattice, boundary, self.s)

        stiffness = boundary.free(CENTRE) * lattice.weight * mu / spacing**2
        mesh = Mesh(patch.world, patch.boxes, lattice.stencil, frame.view(stiffness), frame.view(neighbours))
        assert solver.tolerance is not None
        self.helmholtz = Helmholtz(
            mesh, list(self.speeds * dt), solver.tolerance, solver.iterations, solver.petsc
        )

        inverse_s = mesh.frame.zeros()
        mesh.frame.view(inverse_s)[...] = 1 / frame.view(self.s)
        mesh.shallow.exchange(inverse_s)
        ranges = frame.row_ranges(patch.inside).clip(max=patch.box.grown(HALO).shape[1])
        metric, gain = patch.array(mu / (weight * spacing)), patch.zeros(len(speeds))
        self.coupling = Coupling(
            patch.array(faces), metric, gain, inverse_s, ranges, mesh.frame.margin - HALO
        )

    def set_step(self, dt: float) -> None:
        """`dt` is half the time that the step spans."""
        self.dt, mesh, frame = dt, self.helmholtz.mesh, self.patch.frame
        self.helmholtz.set_distances(list(self.speeds * dt))
        for gain, operator in zip(self.coupling.gain, self.helmholtz.operators, strict=True):
            diagonal_share = mesh.frame.view((1 - mesh.neighbours * operator.g) * (mesh.stiffness > 0))
            frame.view(gain)[...] = frame.view(self.s) * diagonal_share

    def solve(self, amplitudes: Array, dt: float) -> None:
        if dt != self.dt:
            self.set_step(dt)
        helmholtz, terms = self.helmholtz, (self.lattice.ddx, self.lattice.ddy)
        largest = np.zeros(len(self.speeds))
        self.halo.exchange(amplitudes[: len(self.speeds)])
        form_equations(amplitudes, helmholtz.b, largest, self.coupling, *terms, dt * self.speeds**2)
        helmholtz.solve(largest)
        form_corrections(amplitudes, helmholtz.x, self.coupling, *terms, dt / self.patch.domain.spacing)


def weigh_faces(lattice: Lattice, boundary: Boundary, s: Array) -> tuple[Array, Array]:
    """The weights at the free u and v points, and the n of the Helmholtz operator that they make."""
    faces, neighbours = [], np.zeros_like(s)
    for stagger, terms in (lattice.u_at, lattice.ddx), (lattice.v_at, lattice.ddy):
        faces.append(boundary.free(stagger) * s * np.roll(s, (-stagger[0], -stagger[1]), (0, 1)))
        for dj, di, weight in terms:
            neighbours += weight**2 / lattice.weight * np.roll(faces[-1], (dj, di), (0, 1))
    return np.array(faces), neighbours / s**2
