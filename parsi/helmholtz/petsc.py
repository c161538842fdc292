"""Starting PETSc, and what the user has asked of it."""

import atexit
import os
import shlex
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from parsi.errors import InputError
from parsi.parallel.world import load_mpi

# Options that the matrix-free solver honours. Any other that addresses a solver needs the assembled matrix.
WATCHING = ("ksp_view", "ksp_monitor", "ksp_converged_reason", "ksp_rtol", "ksp_max_it", "pc_mg_log")
SOLVER_PREFIXES = ("ksp_", "pc_", "mg_", "mat_", "sub_")


def words_of(options: str) -> list[str]:
    try:
        words = shlex.split(options)
    except ValueError as error:
        raise InputError(f"cannot read the PETSc options {options!r}: {error}.") from None
    if words and not words[0].startswith("-"):
        raise InputError(
            f'PETSc options start with a dash, as in --petsc "-ksp_view", but these are {options!r}.'
        )
    return words


@cache
def can_import() -> bool:
    try:
        import petsc4py.lib

        return load_mpi() is not None and petsc4py.lib.ImportPETSc() is not None
    except (ImportError, OSError):
        return False


def load_petsc(options: str = "") -> Any:
    """petsc4py's PETSc module, or None. The first call starts it, with these options and none of parsi's."""
    if not can_import():
        return None
    import petsc4py

    try:
        petsc4py.init(["parsi", "-no_signal_handler", *words_of(options)])
    except RuntimeError as error:
        given = f"{os.environ.get('PETSC_OPTIONS', '')} {options}".strip()
        raise InputError(
            f"PETSc cannot start with the options {given!r} ({error}). Correct or drop them."
        ) from None
    from petsc4py import PETSc

    return PETSc


@contextmanager
def options_in_force(options: str) -> Iterator[dict[str, Any]]:
    """Hold the user's options in PETSc's database while solvers are set up, and report PETSc's complaints.

    The solver options are then taken out again, so that one simulation's do not reach the next.
    """
    petsc = load_petsc(options)
    database, standing = petsc.Options(), os.environ.get("PETSC_OPTIONS", "")
    database.insertString(options)
    try:
        yield database.getAll()
    except petsc.Error as error:
        given = f"{standing} {options}".strip()
        raise InputError(
            f"PETSc cannot use the options {given!r}: {complaint(error)} Correct or drop them."
        ) from None
    finally:
        for word in words_of(options):
            if word[1:].startswith(SOLVER_PREFIXES):
                database.delValue(word)
        database.insertString(standing)


def new_ksp(comm: Any, owner: object) -> Any:
    """A KSP that is freed with its owner, or at exit. Left to PETSc, it would call Python after its end.

    Freeing is collective and ranks collect garbage at different times, so on several it waits for the exit.
    """
    ksp = load_petsc().KSP().create(comm)
    if comm.size == 1:
        weakref.finalize(owner, ksp.destroy)
    else:
        atexit.register(ksp.destroy)
    return ksp


def complaint(error: Exception) -> str:
    """The last lines of a PETSc error, which say what is wrong, without its call stack."""
    lines = [line.split("] ", 1)[-1].strip() for line in str(error).splitlines()[1:] if "() at " not in line]
    return " ".join(f"{line.rstrip('.')}." for line in lines[-2:]) or f"{error}."


def needs_matrix(options: dict[str, Any]) -> bool:
    return any(name.startswith(SOLVER_PREFIXES) and not name.startswith(WATCHING) for name in options)


def reason_name(ksp: Any) -> str:
    reasons = vars(load_petsc().KSP.ConvergedReason)
    return next(
        (name for name, code in reasons.items() if name.isupper() and code == ksp.reason), str(ksp.reason)
    )
