"""Two ranks against one on the tile that 64 ranks have on 481 rows, and the fixed cost of a step.

mpiexec -n 2 python tests/benchmarks/small_tiles.py

The runs take turns, so that a noisy machine slows all alike. The fixed cost is where a line through the times
of two ranks on 15 and on 87 rows meets no points, counted in the time that one rank takes for a column.
The limit is what the machine gives two runs that never communicate, and the efficiency is the share of it
that two ranks reach.
"""

import time

import numpy as np
from mpi4py import MPI

from parsi import Simulation

WORLD, ROUNDS = MPI.COMM_WORLD, 60


def step_time(simulation, steps):
    """A rank with nothing to do sleeps."""
    WORLD.Barrier()
    seconds = 0.0
    if simulation:
        simulation.step(2)
        began = time.perf_counter()
        simulation.step(steps)
        seconds = (time.perf_counter() - began) / steps
    done = WORLD.Ibarrier()
    while not done.Test():
        time.sleep(0.002)
    return seconds


if WORLD.size != 2:
    raise SystemExit("This benchmark needs two ranks. Start it with mpiexec -n 2." if WORLD.rank == 0 else 1)

for model in "ten-level", "sigma":
    settings = {"run.model": model, "initial.case": "baroclinic-wave", "grid.size": 87}
    both = Simulation(settings)
    alone = Simulation(settings, comm=MPI.COMM_SELF)
    tiny = Simulation({**settings, "grid.size": 15, "run.implicit": both.settings.run.implicit})
    times = []
    for number in range(ROUNDS):  # the lone run takes each core in turn
        turns = (alone if WORLD.rank == number % 2 else None, 6), (both, 12), (tiny, 48), (alone, 6)
        times.append([step_time(run, steps) for run, steps in turns])
    times = np.max(WORLD.allgather(times), axis=0)
    if WORLD.rank == 0:
        one, two, small, apart = times.T
        many, few = (run._engine.model.patch.domain.size for run in (both, tiny))
        fixed = small - (two - small) * few / (many - few)
        print(
            f"{model}: {1e3 * np.median(one):.2f} ms on one rank and {1e3 * np.median(two):.2f} on two, "
            f"{np.median(one / two):.2f} times as fast (limit {np.median(2 * one / apart):.2f}, "
            f"efficiency {np.median(apart / two / 2):.2f}). "
            f"Fixed cost {1e6 * np.median(fixed):.0f} us, "
            f"that of {np.median(fixed / one * many):.0f} columns."
        )
