"""What a step costs on one core, as ratios that are measured together.

python tests/benchmarks/step_cost.py [--size 481] [--large 1521]

The runs take their steps in turn, so that a noisy machine slows all alike. Each time is the median of those.
"""

import argparse
import os
import sys
import tempfile
import time
from functools import partial
from importlib import import_module
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np  # noqa: E402

from parsi import Simulation, schemes  # noqa: E402

FOLDER = tempfile.TemporaryDirectory()
WAVE = {"initial.case": "baroclinic-wave"}
RUNS = {
    "ten-level": WAVE,
    "ten-level, explicit": {**WAVE, "run.implicit": 0},
    "ten-level, 32-bit": {**WAVE, "run.precision": 32},
    "sigma": {**WAVE, "run.model": "sigma", "grid.edge": 15.75},
    "sigma, order 2": {**WAVE, "run.model": "sigma", "grid.edge": 15.75, "dynamics.order": 2},
    "GFS, no physics": {"initial.filter": 0, "physics.suite": "none"},
    "GFS, full physics": {"initial.filter": 0},
}


def manuals_slab():
    """The scheme of docs/schemes.md."""
    page = (Path(__file__).parents[2] / "docs/schemes.md").read_text()
    source = Path(FOLDER.name, "slab.py")
    source.write_text(page.split("```python\n")[1].split("physics = ")[0])
    sys.path.append(FOLDER.name)
    return import_module("slab").SlabOcean()


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def slab_cost(pairs=6, rounds=30):
    """Of several pairs of runs, since a run's place in memory matters as much as the slab."""
    suites = schemes.suite("full"), [*schemes.suite("full"), manuals_slab()]
    runs = [Simulation({"run.model": "sigma"}, physics=suite) for _ in range(pairs) for suite in suites]
    times = np.array([[seconds(partial(run.step, 6)) for run in runs] for _ in range(rounds)])
    return np.median(times[:, 1::2].sum(axis=1) / times[:, ::2].sum(axis=1)) - 1


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--size", type=int, default=481)
    parser.add_argument("--large", type=int, default=1521, help="0 to leave it out")
    parser.add_argument("--rounds", type=int, default=10)
    arguments = parser.parse_args()

    runs = {name: Simulation({"grid.size": arguments.size, **changes}) for name, changes in RUNS.items()}
    if arguments.large:
        runs["large"] = Simulation({"grid.size": arguments.large, **WAVE})
    for name, run in runs.items():
        run.step(100 if name.startswith("GFS") else 3)  # let the rain start
    source, target = np.ones((2, 4, 10, arguments.size, arguments.size))
    times = {name: [] for name in ("copy", *runs)}
    for _ in range(arguments.rounds):
        for name, run in runs.items():
            times["copy"].append(seconds(lambda: np.copyto(target, source)))
            times[name] += [seconds(run.step) for _ in range(3)]
    step = {name: np.median(values) for name, values in times.items()}

    per_cell = {}
    print(f"one copy: {1e3 * step['copy']:.1f} ms\n")
    print(f"{'':22}{'dt, s':>7}{'ms':>8}{'copies':>8}{'ns a cell':>11}  iterations")
    for name, run in runs.items():
        model, implicit = run._engine.model, run._engine.stepper.implicit
        per_cell[name] = 1e9 * step[name] / (model.patch.domain.size * len(model.modes.speeds))
        counts = (
            np.divide(implicit.helmholtz.solver.iterations, implicit.helmholtz.solves) if implicit else []
        )
        costs = f"{1e3 * step[name]:8.1f}{step[name] / step['copy']:8.1f}{per_cell[name]:11.1f}"
        print(f"{name:22}{run.settings.run.dt:7g}{costs} ", *np.round(counts, 2))

    per_day = {name: step[name] / run.settings.run.dt for name, run in runs.items()}
    print(
        "\nexplicit over semi-implicit, a simulated day: "
        f"{per_day['ten-level, explicit'] / per_day['ten-level']:.2f}"
    )
    print(f"sigma over ten-level, a cell: {per_cell['sigma'] / per_cell['ten-level']:.2f}")
    print(f"physics adds {step['GFS, full physics'] / step['GFS, no physics'] - 1:.0%}")
    print(f"the slab adds {slab_cost():.1%} to the default sigma run")
    if arguments.large:
        print(
            f"{arguments.large} rows over {arguments.size}, a cell: "
            f"{per_cell['large'] / per_cell['ten-level']:.2f}"
        )


if __name__ == "__main__":
    main()
