"""Ending every rank when one fails. Left alone, the others would wait for it until the job's time ran out."""

import sys
import time
from functools import cache
from types import TracebackType
from typing import Any

from parsi.errors import ParsiError

PATIENCE = 10.0  # s that a failed rank waits to learn whether the others have failed too


def other_ranks() -> Any:
    """The world communicator, if MPI is running and this process is not alone in it."""
    mpi = sys.modules.get("mpi4py.MPI")
    running = mpi and mpi.Is_initialized() and not mpi.Is_finalized()
    return mpi.COMM_WORLD if mpi and running and mpi.COMM_WORLD.size > 1 else None


def all_arrive(comm: Any) -> bool:
    """Whether every rank makes this call in good time."""
    request, deadline = comm.Ibarrier(), time.monotonic() + PATIENCE
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


def abort(code: int) -> int:
    """End all ranks now with this exit code. A process on its own just gets the code back."""
    if comm := other_ranks():
        sys.stderr.flush()
        comm.Abort(code)
    return code


@cache
def abort_on_uncaught_exceptions() -> None:
    """For users' scripts. An error of parsi's, which all ranks raise together, is shown once."""
    show = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        comm = other_ranks()
        if comm and isinstance(error, ParsiError) and all_arrive(comm):
            if comm.rank == 0:
                show(kind, error, trace)
            comm.Barrier()
        else:
            show(kind, error, trace)
            abort(1)

    sys.excepthook = hook
