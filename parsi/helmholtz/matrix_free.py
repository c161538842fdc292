"""The default solver: PETSc's Richardson iteration and PCMG, driving the compiled operators.

A vector's local part is the whole tile array, halo included, so nothing is copied. Convergence is judged by
the largest residual, so nothing is summed across ranks and the result is the same on any number of them.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.helmholtz.operator import Operator
from parsi.helmholtz.petsc import load_petsc, reason_name


class MatrixFreeSolver:
    """Each iteration is a sawtooth cycle: restrict all the way down, then interpolate and smooth upwards."""

    description = "PETSc Richardson with matrix-free geometric multigrid"

    def __init__(
        self, ksp: Any, operator: Operator, b: Array, x: Array, iterations: int, monitored: bool
    ) -> None:
        self.petsc = petsc = load_petsc()
        self.operator, self.b, self.x, self.world = operator, b, x, operator.mesh.world
        self.vectors = [petsc.Vec().createWithArray(a.ravel(), comm=self.world.comm) for a in (b, x)]
        self.residual = self.largest_b = 0.0

        self.ksp = ksp
        ksp.setType("richardson")
        ksp.setOperators(self.shell(operator, operator, Product(self.multiply, operator)))
        ksp.setTolerances(rtol=operator.tolerance, max_it=iterations)
        ksp.setNormType(petsc.KSP.NormType.UNPRECONDITIONED if monitored else petsc.KSP.NormType.NONE)
        self.set_up_multigrid(ksp.getPC())
        ksp.setFromOptions()
        ksp.setConvergenceTest(self.test_convergence)
        ksp.setUp()

    def set_up_multigrid(self, pc: Any) -> None:
        levels = self.operator.levels()
        pc.setType("mg")
        pc.setMGLevels(len(levels))
        pc.setMGType(self.petsc.PC.MGType.KASKADE)
        for number, level in enumerate(levels):
            smoother = pc.getMGSmoother(number)
            smoother.setType("python")
            smoother.setPythonContext(ChebyshevJacobi(level))
            smoother.setNormType(self.petsc.KSP.NormType.PRECONDITIONED)  # required, but never computed
            smoother.getPC().setType("none")
            if level is not self.operator:
                smoother.setOperators(
                    self.shell(level, level, Product(lambda x, y, a=level: a.multiply(x, y, y), level))
                )
            if level.coarser:
                pc.setMGInterpolation(number, self.shell(level, level.coarser, Transfer(level)))

    def shell(self, rows: Operator, columns: Operator, context: object) -> Any:
        sizes = [(level.g.size, None) for level in (rows, columns)]
        matrix = self.petsc.Mat().createPython(sizes, context, comm=self.world.comm)
        matrix.setUp()
        return matrix

    def multiply(self, x: Array, y: Array) -> None:
        self.residual = self.operator.multiply(x, y, self.b)

    def test_convergence(self, ksp: Any, iteration: int, _: float) -> int:
        reasons = self.petsc.KSP.ConvergedReason
        if (
            iteration == 0
        ):  # the first guess is zero; the norm of b can wait for the first residual's reduction
            return reasons.ITERATING
        residual, largest_b = self.world.max([self.residual, self.largest_b])
        if not math.isfinite(residual + largest_b):
            return reasons.DIVERGED_NANORINF
        return reasons.CONVERGED_RTOL if residual <= ksp.rtol * largest_b else reasons.ITERATING

    def solve(self, largest_b: float) -> tuple[int, str]:
        self.largest_b = largest_b
        self.ksp.solve(*self.vectors)
        if self.ksp.reason == self.petsc.KSP.ConvergedReason.CONVERGED_RTOL:
            return self.ksp.its, ""
        if self.ksp.its < self.ksp.max_it:
            return self.ksp.its, reason_name(self.ksp)
        # Without a norm of its own, Richardson stops at its limit untested and calls that convergence.
        self.multiply(self.x, self.operator.mesh.spare)
        return self.ksp.its, "" if self.test_convergence(self.ksp, self.ksp.its, 0) > 0 else "DIVERGED_ITS"

    def refresh(self) -> None:
        """The operator's coefficients have changed; the kernels read them afresh anyway."""


def tile_of(vector: Any, level: Operator) -> Array:
    """A vector's local array, halo included."""
    return vector.getArray().reshape(level.g.shape)


def operand(vector: Any, level: Operator) -> Array:
    """The same for a vector that PETSc has locked against writing, whose halo is still ours to fill."""
    interface = vector.getArray(readonly=True).__array_interface__
    writable = interface | {"data": (interface["data"][0], False), "shape": level.g.shape}
    return np.asarray(SimpleNamespace(__array_interface__=writable))


class Product:
    """A level's operator as a PETSc matrix."""

    def __init__(self, multiply: Callable[..., object], level: Operator) -> None:
        self.multiply, self.level = multiply, level

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self.multiply(operand(x, self.level), tile_of(y, self.level))


class Transfer:
    """Bilinear interpolation from the next coarser level, and full weighting back, as a PETSc matrix."""

    def __init__(self, fine: Operator) -> None:
        assert fine.coarser
        self.fine, self.coarse = fine, fine.coarser

    def mult(self, _: Any, coarse: Any, fine: Any) -> None:
        self.fine.interpolate(operand(coarse, self.coarse), tile_of(fine, self.fine))

    def multTranspose(self, _: Any, fine: Any, coarse: Any) -> None:
        self.fine.restrict(operand(fine, self.fine), tile_of(coarse, self.coarse))


class ChebyshevJacobi:
    """A level's smoother as a PETSc KSP."""

    def __init__(self, level: Operator) -> None:
        self.level = level

    def solve(self, ksp: Any, b: Any, x: Any) -> None:
        self.level.smooth(operand(b, self.level), tile_of(x, self.level))
        ksp.setConvergedReason(ksp.ConvergedReason.CONVERGED_ITS)

    def view(self, _: Any, viewer: Any) -> None:
        viewer.printfASCII(f"  {len(self.level.weights)} compiled Jacobi sweeps with Chebyshev weights\n")
