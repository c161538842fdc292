"""The operator as a sparse matrix: for the user's own choice of PETSc solver, and for SciPy without PETSc."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from parsi.arrays import Array
from parsi.compiled import lane_count
from parsi.helmholtz.mesh import Mesh
from parsi.helmholtz.petsc import Objects, load_petsc, reason_name
from parsi.helmholtz.system import System
from parsi.parallel.donors import TAPS
from parsi.parallel.halo import Part


class Unknowns:
    """The free points of a mesh, numbered rank by rank."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.j, self.i = np.nonzero((mesh.stiffness > 0) & mesh.owned)
        counts = mesh.world.gather(len(self.j))
        self.local, self.total = len(self.j), sum(counts)
        numbers = mesh.frame.zeros()
        numbers[self.j, self.i] = 1 + sum(counts[: mesh.world.rank]) + np.arange(self.local)
        seam = mesh.seam(1)
        mesh.halo([Part.all_round(2)], seam).exchange(numbers)

        # `values` gives x at each point of the arrays from the unknowns: itself, nothing, or its donors.
        point = np.flatnonzero((mesh.stiffness > 0) & (numbers > 0))
        number, weight = numbers.ravel()[point], np.ones(len(point))
        if seam:
            slots, weights = seam.targets.stencils
            target = np.ravel_multi_index(tuple(seam.points.T), numbers.shape)
            point = np.append(point, np.repeat(target, TAPS**2))
            donors = seam.values[0, :: lane_count(float)]
            number = np.append(number, donors[slots[:, :, None] + np.arange(TAPS)])
            weight = np.append(weight, weights[:, 0, :, None] * weights[:, 1, None, :])
        self.values = sparse.csr_matrix((weight, (point, number.astype(int) - 1)), (numbers.size, self.total))

    def at(self, j: Array, i: Array) -> sparse.csr_matrix:
        """The matrix that gives x at these array rows and columns."""
        return self.values[j * self.mesh.frame.shape[1] + i]

    def operator(self, g: Array) -> sparse.csr_matrix:
        """1/g on the diagonal and -1 for each neighbour, which is symmetric but for a globe's seam."""
        (ja, ia, jb, ib), j, i = self.mesh.stencil, self.j, self.i
        around = sum(self.at(j + dj, i + di) for dj, di in ((ja, ia), (-ja, -ia), (jb, ib), (-jb, -ib)))
        return sparse.csr_matrix(self.at(j, i).multiply(1 / g[j, i][:, None]) - around).sorted_indices()

    def interpolation(self, coarse: "Unknowns") -> sparse.csr_matrix:
        """Bilinear, as the mean of four coarse points of which some may be the same."""
        shift = self.mesh.shift_to(coarse.mesh)
        j, i = self.j - shift[0], self.i - shift[1]
        corners = sum(coarse.at((j + dj) // 2, (i + di) // 2) for dj in (0, 1) for di in (0, 1))
        return sparse.csr_matrix(corners / 4).sorted_indices()


class SparseSolver(ABC):
    """Solves mode by mode, moving right-hand sides and solutions between tile arrays and compact vectors."""

    def __init__(self, system: System) -> None:
        self.system, self.unknowns, self.g = system, Unknowns(system.mesh), system.finest.operator.g
        self.exchange = system.mesh.halo([Part.all_round(2, system.modes)]).of(system.x)
        self.iterations = [0] * system.modes

    @abstractmethod
    def solve_mode(self, mode: int, b: Array) -> tuple[Array, int, str]:
        """The solution, the iterations that it took, and any failure."""

    def solve(self) -> tuple[int, int, str] | None:
        system, at = self.system, (self.unknowns.j, self.unknowns.i)
        if system.world.max_in_place(system.status)[0]:
            return 0, 0, "DIVERGED_NANORINF"
        for mode in range(system.modes):
            system.x[mode][at], iterations, failure = self.solve_mode(
                mode, system.b[mode][at] / self.g[mode][at]
            )
            self.iterations[mode] += iterations
            if failure:
                return mode, iterations, failure
        self.exchange()
        return None


class AssembledSolver(SparseSolver):
    """Conjugate gradients with Galerkin geometric multigrid, until the user's options say otherwise."""

    def __init__(self, objects: Objects, system: System, iterations: int, options: dict[str, Any]) -> None:
        super().__init__(system)
        self.petsc, self.objects, self.symmetric = load_petsc(), objects, not system.mesh.problem.globe
        self.ksps = [objects.keep(self.petsc.KSP().create(system.world.comm)) for _ in range(system.modes)]
        self.refresh()
        for mode, ksp in enumerate(self.ksps):
            ksp.setType("cg" if self.symmetric else "gmres")
            ksp.setTolerances(rtol=system.tolerance / 100, max_it=iterations)  # a 2-norm hides local errors
            if options.get("pc_type", "mg") == "mg":
                usual = max(sum(mode < level.modes for level in system.finest.levels()), 1)
                self.set_up_multigrid(ksp.getPC(), self.petsc.Options().getInt("pc_mg_levels", usual))
            ksp.setFromOptions()
            ksp.setUp()
            self.solution, self.vector = map(objects.keep, ksp.getOperators()[0].createVecs())
            ksp.getPC().apply(self.vector, self.solution)  # the solvers inside it read their options only now
        self.description = f"PETSc {ksp.getType()} with {ksp.getPC().getType()} on the assembled matrix"

    def set_up_multigrid(self, pc: Any, levels: int) -> None:
        pc.setType("mg")
        pc.setMGLevels(levels)
        if not self.petsc.Options().hasName("pc_mg_galerkin"):
            self.petsc.Options().setValue("pc_mg_galerkin", "both")
        fine = self.unknowns
        for number in range(levels - 1, 0, -1):
            coarse = Unknowns(Mesh(fine.mesh.problem.coarsened(), 2))
            pc.setMGInterpolation(number, self.matrix(fine.interpolation(coarse), fine, coarse))
            fine = coarse
        pc.setFromOptions()
        self.petsc.Options().delValue("pc_mg_galerkin")

    def matrix(self, rows: sparse.csr_matrix, left: Unknowns, right: Unknowns) -> Any:
        sizes = [(side.local, side.total) for side in (left, right)]
        csr = rows.indptr.astype(self.petsc.IntType), rows.indices.astype(self.petsc.IntType), rows.data
        return self.objects.keep(self.petsc.Mat().createAIJ(sizes, csr=csr, comm=left.mesh.world.comm))

    def refresh(self) -> None:
        for ksp, g in zip(self.ksps, self.g, strict=True):
            if ksp.getPC().getType() is None:
                matrix = self.matrix(self.unknowns.operator(g), self.unknowns, self.unknowns)
                matrix.setOption(self.petsc.Mat.Option.SPD, self.symmetric)
                ksp.setOperators(matrix)
            else:
                self.vector.array[:] = 1 / g[self.unknowns.j, self.unknowns.i]
                ksp.getOperators()[0].setDiagonal(self.vector)

    def solve_mode(self, mode: int, b: Array) -> tuple[Array, int, str]:
        self.vector.array[:], ksp = b, self.ksps[mode]
        ksp.solve(self.vector, self.solution)
        return self.solution.array_r, ksp.its, "" if ksp.reason > 0 else reason_name(ksp)


class ScipySolver(SparseSolver):
    """A sparse LU factorisation on one process."""

    description = "SciPy's sparse LU, because PETSc is not installed (see `parsi doctor`)"

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.factors: dict[int, Any] = {}

    def refresh(self) -> None:
        self.factors.clear()

    def solve_mode(self, mode: int, b: Array) -> tuple[Array, int, str]:
        if mode not in self.factors:
            self.factors[mode] = splu(
                self.unknowns.operator(self.g[mode]).tocsc(), permc_spec="MMD_AT_PLUS_A"
            )
        return self.factors[mode].solve(b), 1, ""
