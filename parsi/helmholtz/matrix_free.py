"""The default solver: PETSc's Richardson iteration and PCMG, driving the compiled operators.

A vector's local part is the whole tile array of every mode, halo included, so nothing is copied and the modes
share each message. Each mode is judged by its own largest residual, so nothing is summed across ranks and the
result is the same on any number of them.
"""

import weakref
from collections.abc import Callable
from typing import Any

from parsi.arrays import Array
from parsi.helmholtz.level import Level
from parsi.helmholtz.petsc import Objects, load_petsc
from parsi.helmholtz.system import System
from parsi.parallel.halo import Call


class Action:
    """Compiled work from one of PETSc's vectors to another. It is bound to each pair at first sight."""

    def __init__(self, calls: Callable[[Array, Array], list[Call]], source: Level, target: Level) -> None:
        self.calls, self.shapes = calls, (source.shape, target.shape)
        self.bound: dict[tuple[int, int], list[Call]] = {}

    def __call__(self, source: Any, target: Any) -> None:
        if (key := (source.handle, target.handle)) not in self.bound:
            arrays = source.getArray(readonly=True), target.getArray(readonly=True)
            self.bound[key] = self.calls(arrays[0].reshape(self.shapes[0]), arrays[1].reshape(self.shapes[1]))
        for call in self.bound[key]:
            call()
        target.stateIncrease()


class Shell:
    """A PETSc matrix. It does not keep its actions alive, so they go with the simulation."""

    def __init__(self, forwards: Action, backwards: Action | None = None) -> None:
        self.forwards, self.backwards = (weakref.proxy(each or forwards) for each in (forwards, backwards))

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self.forwards(x, y)

    def multTranspose(self, _: Any, x: Any, y: Any) -> None:
        self.backwards(x, y)


class ChebyshevJacobi:
    """A level's smoother as a PETSc KSP."""

    def __init__(self, action: Action, sweeps: Array) -> None:
        self.action, self.sweeps = weakref.proxy(action), ", ".join(map(str, sweeps))
        self.done = load_petsc().KSP.ConvergedReason.CONVERGED_ITS

    def solve(self, ksp: Any, b: Any, x: Any) -> None:
        self.action(b, x)
        ksp.setConvergedReason(self.done)

    def view(self, _: Any, viewer: Any) -> None:
        viewer.printfASCII(f"  compiled Jacobi sweeps with Chebyshev weights, by mode: {self.sweeps}\n")


class ConvergenceTest:
    """Holds each mode to the tolerance, with one reduction an iteration."""

    def __init__(self, system: System) -> None:
        self.system, self.reasons = system, load_petsc().KSP.ConvergedReason
        self.iterations = [0] * system.modes  # of all solves
        self.failing: list[int] = []  # the modes that have not converged

    def start(self) -> None:
        if self.failing:
            self.system.active[:], self.failing = 1, []

    def __call__(self, ksp: Any, iteration: int, _: float) -> int:
        system, tried = self.system, self.failing or range(self.system.modes)
        if iteration == 0:  # the guess is zero, and the norm of b can wait for the next reduction
            self.start()
            return self.reasons.ITERATING
        for mode in tried:
            self.iterations[mode] += 1
        if not (failing := system.unconverged(tried, ksp.rtol)):
            self.start()
            return self.reasons.CONVERGED_RTOL
        self.failing, system.active[:] = failing, [mode in failing for mode in range(system.modes)]
        return self.reasons.DIVERGED_NANORINF if system.has_blown_up else self.reasons.ITERATING


class MatrixFreeSolver:
    """Each iteration is a sawtooth cycle: restrict all the way down, then interpolate and smooth upwards."""

    def __init__(
        self, objects: Objects, system: System, iterations: int, monitored: bool, watched: bool
    ) -> None:
        self.petsc = petsc = load_petsc()
        self.objects, self.system, self.convergence, self.comm = (
            objects,
            system,
            ConvergenceTest(system),
            system.world.comm,
        )
        self.iterations, self.actions = self.convergence.iterations, list[Action]()
        method = "geometric multigrid" if system.finest.coarser else "Chebyshev iteration"
        self.description = f"PETSc Richardson with matrix-free {method}"
        self.scratch: Any = None
        self.check, self.is_watched, self.needed_more = system.residual_check(), watched, False
        self.b, self.x = (
            objects.keep(petsc.Vec().createWithArray(a.ravel(), comm=self.comm)) for a in (system.b, system.x)
        )
        self.ksp = ksp = objects.keep(petsc.KSP().create(self.comm))
        ksp.setType("richardson")
        self.product = self.action(system.product, system.finest, system.finest)
        ksp.setOperators(self.shell(system.finest, system.finest, Shell(self.product)))
        ksp.setTolerances(rtol=system.tolerance, max_it=iterations)
        ksp.setNormType(petsc.KSP.NormType.UNPRECONDITIONED if monitored else petsc.KSP.NormType.NONE)
        self.set_up_multigrid(ksp.getPC())
        ksp.setFromOptions()
        ksp.setConvergenceTest(weakref.proxy(self.convergence))
        ksp.setUp()
        self.pc, self.tolerance = objects.keep(ksp.getPC()), ksp.rtol

    def set_up_multigrid(self, pc: Any) -> None:
        finest, convergence = self.system.finest, self.convergence

        def with_halo(calls: Callable[[Array, Array], list[Call]]) -> Callable[[Array, Array], list[Call]]:
            """The first residual is b, which has its halo. Later ones need theirs before a cycle starts."""

            def both(residual: Array, target: Array) -> list[Call]:
                exchange = finest.deep.of(residual)
                return [lambda: exchange() if convergence.failing else None, *calls(residual, target)]

            return both

        levels = finest.levels()
        pc.setType("mg")
        pc.setMGLevels(len(levels))
        pc.setMGType(self.petsc.PC.MGType.KASKADE)
        for number, level in enumerate(levels):
            smoother = pc.getMGSmoother(number)
            smoothing = self.action(
                level.smoothing if levels[1:] else with_halo(level.smoothing), level, level
            )
            smoother.setType("python")
            smoother.setPythonContext(ChebyshevJacobi(smoothing, level.operator.sweeps))
            smoother.setNormType(self.petsc.KSP.NormType.PRECONDITIONED)  # required, but never computed
            smoother.getPC().setType("none")
            if level is not finest:
                smoother.setOperators(self.shell(level, level, object()))  # never applied: it gives the sizes
            if coarse := level.coarser:
                down = with_halo(level.restriction) if level is finest else level.restriction
                transfer = Shell(
                    self.action(level.interpolation, coarse, level), self.action(down, level, coarse)
                )
                pc.setMGInterpolation(number, self.shell(level, coarse, transfer))

    def action(self, calls: Callable[[Array, Array], list[Call]], source: Level, target: Level) -> Action:
        self.actions.append(Action(calls, source, target))
        return self.actions[-1]

    def shell(self, rows: Level, columns: Level, context: object) -> Any:
        sizes = [(level.operator.g.size, None) for level in (rows, columns)]
        matrix = self.objects.keep(self.petsc.Mat().createPython(sizes, context, comm=self.comm))
        matrix.setUp()
        return matrix

    def first_iteration_suffices(self) -> bool:
        """It nearly always does. From x = 0 it is the preconditioner alone, with no vector operations."""
        system, convergence = self.system, self.convergence
        convergence.start()
        self.pc.apply(self.b, self.x)
        for call in self.check:
            call()
        if suffices := not system.unconverged(range(system.modes), self.tolerance):
            self.iterations[:] = (count + 1 for count in self.iterations)
        return suffices

    def solve(self) -> tuple[int, int, str] | None:
        ksp, convergence = self.ksp, self.convergence
        self.b.stateIncrease()
        if not (self.is_watched or self.needed_more) and self.first_iteration_suffices():
            return None
        ksp.solve(self.b, self.x)
        self.needed_more = ksp.its > 1
        if ksp.reason == convergence.reasons.CONVERGED_ITS:  # Richardson leaves its last iterate untested
            self.scratch = self.scratch or self.objects.keep(self.x.duplicate())
            self.product(self.x, self.scratch)
            convergence(ksp, ksp.its, 0)
        if not convergence.failing:
            return None
        return (
            convergence.failing[0],
            ksp.its,
            "DIVERGED_ITS" if ksp.its == ksp.max_it else "DIVERGED_NANORINF",
        )

    def refresh(self) -> None:
        """The operator's coefficients have changed; the kernels read them afresh anyway."""
