"""What files add to a run: its time with them over that of the same steps alone, on one rank and on two.

    python tests/benchmarks/file_cost.py [--ranks 1 2] [--repeats 9] [CASE ...]

The first ratio is that of `run()` to the `advance()` before it. It includes making the file, and what the
files do to the steps' caches. The second is from the log's timing table: its total, over the total without
output and checkpoints. Each is the median of the repeats.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parents[1]))
from commands import environment  # noqa: E402

GLOBE = {"run.model": "sigma", "grid.shape": "globe", "grid.size": 41, "run.precision": 32}
CASES = {
    "default": {},
    "ten-day-means": {**GLOBE, "run.days": 20, "output.every": 240, "output.mean": True},
    "monthly-means": {**GLOBE, "run.days": 30, "output.every": "month"},
}


def measure(case, repeats, folder):
    from parsi import Simulation

    alone, whole, tables = [], [], []
    for number in range(repeats):
        for seconds in alone, whole:
            simulation = Simulation(CASES[case] | {"output.file": Path(folder, f"{case}-{number}.h5")})
            world = simulation._world
            world.gather(None)
            began = time.perf_counter()
            simulation.run() if seconds is whole else simulation.advance(simulation.settings.run.hours)
            world.gather(None)
            seconds.append(time.perf_counter() - began)
        table = world.timers.seconds
        tables.append((table["output"], table["checkpoints"], sum(table.values())))
    output, checkpoints, _ = map(median, zip(*tables, strict=True))
    ratio = median(with_files / steps for with_files, steps in zip(whole, alone, strict=True))
    in_table = median(total / (total - sum(files)) for *files, total in tables)
    if world.is_root:
        print(
            f"{case:15}{world.size:6}{median(alone):9.3f}{output:9.3f}{checkpoints:13.3f}"
            f"{ratio:8.2f}{in_table:14.2f}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--folder", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.folder:
        for case in arguments.cases:
            measure(case, arguments.repeats, arguments.folder)
        return
    print("case            ranks  steps s output s checkpoint s   ratio  in the table", flush=True)
    for ranks in arguments.ranks:
        with tempfile.TemporaryDirectory(dir=".") as folder:
            words = [sys.executable, __file__, *sys.argv[1:], "--folder", folder]
            launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
            subprocess.run([*launcher, *words], env=environment(OMP_NUM_THREADS="1"), check=True)


if __name__ == "__main__":
    main()
