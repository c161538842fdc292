"""The solvers against manufactured solutions, against each other, and on many ranks against one."""

import numpy as np
import pytest

from parsi.errors import RunError
from parsi.grid.domain import Domain
from parsi.grid.projection import Projection
from parsi.helmholtz.assembled import ScipySolver
from parsi.helmholtz.operator import FIVE_POINT, Mesh
from parsi.helmholtz.solvers import Helmholtz
from parsi.parallel.patch import CENTRE, Patch
from parsi.parallel.world import World

STENCILS = [FIVE_POINT, (0, 2, 2, 0), (1, 1, 1, -1)]


def problem(rows, courant=1.5, tolerance=1e-10, stencil=FIVE_POINT, options="", world=None, iterations=200):
    """An equation whose solution has all scales in it, and that solution."""
    patch = Patch(Domain.octagon(rows, 15.75, Projection()), world or World.everyone())
    stiffness = patch.points().m ** 2 * (patch.depths(CENTRE)[0] >= 2)
    stiffness /= patch.world.max(stiffness.max())
    mesh = Mesh(patch.world, patch.boxes, stencil, patch.frame.view(stiffness), 4.0)
    helmholtz = Helmholtz(mesh, [courant], tolerance, iterations, options)

    j, i = mesh.frame.j, mesh.frame.i
    exact = (
        np.sin(7 * j / rows) * np.cos(5 * i / rows) + np.sin(0.5 * i) + np.sin(j * j + 3 * i * i) / 4
    ) * (mesh.stiffness > 0)
    around = sum(
        np.roll(exact, (sign * dj, sign * di), (0, 1))
        for dj, di in (stencil[:2], stencil[2:])
        for sign in (1, -1)
    )
    w = mesh.stiffness * courant**2
    mesh.frame.view(helmholtz.b)[0] = mesh.frame.view(exact - w / (1 + 4 * w) * around)
    return helmholtz, mesh.frame.view(exact)


def solve(helmholtz):
    helmholtz.solve(abs(helmholtz.b).max(axis=(1, 2)))
    return helmholtz.mesh.frame.view(helmholtz.x)[0]


@pytest.mark.parametrize("stencil", STENCILS)
@pytest.mark.parametrize("courant", [0.3, 1, 5])
def test_the_default_solver_finds_the_solution(stencil, courant):
    helmholtz, exact = problem(41, courant, 1e-12, stencil)
    np.testing.assert_allclose(solve(helmholtz), exact, atol=1e-9)


@pytest.mark.parametrize("options", ["-ksp_type cg", "-pc_type gamg", "-pc_mg_levels 3 -ksp_type gmres"])
def test_the_users_solvers_find_it_too(options):
    helmholtz, exact = problem(41, options=options)
    assert "assembled" in helmholtz.solvers[0].description
    np.testing.assert_allclose(solve(helmholtz), exact, atol=1e-8)
    assert "matrix-free" in problem(21)[0].solvers[0].description  # the options do not linger


@pytest.mark.parametrize("stencil", STENCILS)
def test_scipy_finds_it_too(stencil):
    helmholtz, exact = problem(31, stencil=stencil)
    helmholtz.solvers = [ScipySolver(helmholtz.operators[0], helmholtz.b[0], helmholtz.x[0])]
    np.testing.assert_allclose(solve(helmholtz), exact, atol=1e-12)


def iterations(rows, courant):
    helmholtz, _ = problem(rows, courant, 1e-8)
    solve(helmholtz)
    return helmholtz.iterations[0]


def test_iterations_do_not_grow_with_the_grid():
    counts = [iterations(rows, 1.5) for rows in (61, 241, 961)]
    assert max(counts) == counts[0] <= 4


def test_the_coarse_grids_keep_long_steps_cheap():
    """Smoothing alone would need ten times the iterations for ten times the Courant number."""
    assert iterations(121, 15) <= 4 * iterations(121, 1.5)


@pytest.mark.parametrize("options", ["", "-pc_type jacobi"])
def test_a_solve_that_does_not_converge_is_an_error(options):
    helmholtz, _ = problem(41, options=options, iterations=1)
    with pytest.raises(RunError, match="did not converge in 1 iterations"):
        solve(helmholtz)


@pytest.mark.mpi
@pytest.mark.timeout(120)
@pytest.mark.parametrize("stencil", STENCILS)
@pytest.mark.parametrize("rows, courant", [(13, 4.0), (45, 1.0)])
def test_many_ranks_give_the_bits_of_one(stencil, rows, courant):
    from mpi4py import MPI

    many, _ = problem(rows, courant, 1e-4, stencil)
    one, _ = problem(rows, courant, 1e-4, stencil, world=World(MPI.COMM_SELF))
    np.testing.assert_array_equal(solve(many), solve(one)[many.mesh.frame.box.slices])


@pytest.mark.mpi
@pytest.mark.timeout(120)
@pytest.mark.parametrize("options", ["-ksp_type cg", "-pc_type gamg"])
def test_the_assembled_matrix_on_many_ranks(options):
    helmholtz, exact = problem(41, options=options)
    np.testing.assert_allclose(solve(helmholtz), exact, atol=1e-8)
