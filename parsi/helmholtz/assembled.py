"""The operator as a sparse matrix: for the user's own choice of PETSc solver, and for SciPy without PETSc."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from parsi.arrays import Array
from parsi.helmholtz.operator import Mesh, Operator
from parsi.helmholtz.petsc import load_petsc, reason_name


class Unknowns:
    """The free points of a mesh, numbered rank by rank."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.j, self.i = np.nonzero((mesh.stiffness > 0) & mesh.frame.within(0))
        counts = mesh.world.gather(len(self.j))
        self.local, self.total = len(self.j), sum(counts)
        numbers = mesh.frame.zeros()
        numbers[self.j, self.i] = 1 + sum(counts[: mesh.world.rank]) + np.arange(self.local)
        mesh.shallow.exchange(numbers)
        self.numbers = numbers.astype(np.int64) - 1  # -1 at prescribed points

    def rows(self, entries: list[tuple[Array, Any]], columns: "Unknowns") -> sparse.csr_matrix:
        """This rank's rows of a matrix, from pairs of (column of each row, value)."""
        column = np.concatenate([numbers for numbers, _ in entries])
        value = np.concatenate([np.broadcast_to(values, self.local) for _, values in entries])
        row, free = np.tile(np.arange(self.local), len(entries)), column >= 0
        return sparse.csr_matrix((value[free], (row[free], column[free])), shape=(self.local, columns.total))

    def operator(self, g: Array) -> sparse.csr_matrix:
        """The symmetric form: 1/g on the diagonal and -1 for each neighbour."""
        ja, ia, jb, ib = self.mesh.stencil
        offsets = (ja, ia), (-ja, -ia), (jb, ib), (-jb, -ib)
        neighbours = [(self.numbers[self.j + dj, self.i + di], -1.0) for dj, di in offsets]
        return self.rows([(self.numbers[self.j, self.i], 1 / g[self.j, self.i]), *neighbours], self)

    def interpolation(self, coarse: "Unknowns") -> sparse.csr_matrix:
        """Bilinear, as the mean of four coarse points of which some may be the same."""
        j, i = self.j - self.mesh.shift[0], self.i - self.mesh.shift[1]
        corners = [coarse.numbers[(j + dj) // 2, (i + di) // 2] for dj in (0, 1) for di in (0, 1)]
        return self.rows([(corner, 0.25) for corner in corners], coarse)


class SparseSolver:
    """Moves the right-hand side and the solution between tile arrays and compact vectors."""

    def __init__(self, operator: Operator, b: Array, x: Array) -> None:
        self.operator, self.b, self.x = operator, b, x
        self.unknowns = Unknowns(operator.mesh)

    def right_hand_side(self) -> Array:
        at = self.unknowns.j, self.unknowns.i
        return self.b[at] / self.operator.g[at]

    def keep(self, solution: Array) -> None:
        self.x[self.unknowns.j, self.unknowns.i] = solution
        self.operator.mesh.shallow.exchange(self.x)


class AssembledSolver(SparseSolver):
    """Conjugate gradients with Galerkin geometric multigrid, until the user's options say otherwise."""

    def __init__(
        self, ksp: Any, operator: Operator, b: Array, x: Array, iterations: int, options: dict[str, Any]
    ) -> None:
        super().__init__(operator, b, x)
        self.petsc, self.ksp = load_petsc(), ksp
        self.refresh()
        ksp.setType("cg")
        ksp.setTolerances(rtol=operator.tolerance / 100, max_it=iterations)  # a 2-norm hides local errors
        if options.get("pc_type", "mg") == "mg":
            self.set_up_multigrid(
                ksp.getPC(), self.petsc.Options().getInt("pc_mg_levels", len(operator.levels()))
            )
        ksp.setFromOptions()
        ksp.setUp()
        self.solution, self.vector = ksp.getOperators()[0].createVecs()
        self.description = f"PETSc {ksp.getType()} with {ksp.getPC().getType()} on the assembled matrix"

    def set_up_multigrid(self, pc: Any, levels: int) -> None:
        pc.setType("mg")
        pc.setMGLevels(levels)
        if not self.petsc.Options().hasName("pc_mg_galerkin"):
            self.petsc.Options().setValue("pc_mg_galerkin", "both")
        fine = self.unknowns
        for number in range(levels - 1, 0, -1):
            coarse = Unknowns(fine.mesh.coarser)
            pc.setMGInterpolation(number, self.matrix(fine.interpolation(coarse), fine, coarse))
            fine = coarse
        pc.setFromOptions()
        self.petsc.Options().delValue("pc_mg_galerkin")

    def matrix(self, rows: sparse.csr_matrix, left: Unknowns, right: Unknowns) -> Any:
        sizes = [(side.local, side.total) for side in (left, right)]
        csr = rows.indptr.astype(self.petsc.IntType), rows.indices.astype(self.petsc.IntType), rows.data
        return self.petsc.Mat().createAIJ(sizes, csr=csr, comm=left.mesh.world.comm)

    def refresh(self) -> None:
        matrix = self.matrix(self.unknowns.operator(self.operator.g), self.unknowns, self.unknowns)
        matrix.setOption(self.petsc.Mat.Option.SPD, True)
        if self.ksp.getPC().getType() is None:
            self.ksp.setOperators(matrix)
        else:
            self.ksp.getOperators()[0].setDiagonal(matrix.getDiagonal())

    def solve(self, largest_b: float) -> tuple[int, str]:
        self.vector.array[:] = self.right_hand_side()
        self.ksp.solve(self.vector, self.solution)
        self.keep(self.solution.array_r)
        return self.ksp.its, "" if self.ksp.reason > 0 else reason_name(self.ksp)


class ScipySolver(SparseSolver):
    """A sparse LU factorisation on one process."""

    description = "SciPy's sparse LU, because PETSc is not installed (see `parsi doctor`)"

    def __init__(self, operator: Operator, b: Array, x: Array) -> None:
        super().__init__(operator, b, x)
        self.factors: Any = None

    def refresh(self) -> None:
        self.factors = None

    def solve(self, largest_b: float) -> tuple[int, str]:
        if self.factors is None:
            self.factors = splu(self.unknowns.operator(self.operator.g).tocsc(), permc_spec="MMD_AT_PLUS_A")
        self.keep(self.factors.solve(self.right_hand_side()))
        return 1, ""
