"""One solver for each implicit mode, of the kind that the installation and the user's options call for."""

from collections.abc import Sequence
from typing import Protocol

from parsi.arrays import Array
from parsi.errors import InputError, RunError
from parsi.helmholtz import petsc
from parsi.helmholtz.matrix_free import MatrixFreeSolver
from parsi.helmholtz.operator import Mesh, Operator


class Solver(Protocol):
    description: str

    def solve(self, largest_b: float) -> tuple[int, str]:
        """Fill x and its halo, given the tile's largest |b|. Returns the iterations and any failure."""

    def refresh(self) -> None:
        """Take note that the operator's coefficients have changed."""


class Helmholtz:
    """The implicit modes' equations. Fill `b[mode]` on the tile, call `solve` and read `x[mode]`."""

    def __init__(
        self, mesh: Mesh, distances: Sequence[float], tolerance: float, iterations: int, options: str
    ) -> None:
        self.mesh, self.options = mesh, options
        self.operators = [Operator(mesh, distance, tolerance) for distance in distances]
        self.b, self.x = mesh.frame.zeros(len(distances)), mesh.frame.zeros(len(distances))
        self.iterations, self.solves = [0] * len(distances), 0
        self.solvers: list[Solver] = self.choose_solvers(iterations)

    def choose_solvers(self, iterations: int) -> list[Solver]:
        systems = list(zip(self.operators, self.b, self.x, strict=True))
        if not petsc.can_import():
            if self.mesh.world.size > 1 or self.options:
                needs = "PETSc options need" if self.options else "a run on several ranks needs"
                raise InputError(
                    f"{needs} PETSc, but petsc4py cannot be imported. Install parsi with its `petsc` extra "
                    "or run launch/setup; `parsi doctor` has the details. One process runs without it."
                )
            from parsi.helmholtz.assembled import ScipySolver

            return [ScipySolver(*system) for system in systems]

        with petsc.options_in_force(self.options) as options:
            ksps = [(petsc.new_ksp(self.mesh.world.comm, self), *system) for system in systems]
            if petsc.needs_matrix(options):
                from parsi.helmholtz.assembled import AssembledSolver

                return [AssembledSolver(*system, iterations, options) for system in ksps]
            monitored = any(name.startswith("ksp_monitor") for name in options)
            return [MatrixFreeSolver(*system, iterations, monitored) for system in ksps]

    def set_distances(self, distances: Sequence[float]) -> None:
        for operator, solver, distance in zip(self.operators, self.solvers, distances, strict=True):
            operator.set_distance(distance)
            solver.refresh()

    def solve(self, largest_b: Array) -> None:
        """Solve every mode's equation, given the largest |b| of each on this tile."""
        self.solves += 1
        for mode, solver in enumerate(self.solvers):
            iterations, failure = solver.solve(largest_b[mode])
            self.iterations[mode] += iterations
            if failure:
                raise RunError(
                    f"the Helmholtz solve for mode {mode + 1} did not converge in {iterations} iterations "
                    f"({failure}). Allow more with solver.iterations or -ksp_max_it, loosen "
                    "solver.tolerance, or choose another solver with --petsc."
                )
