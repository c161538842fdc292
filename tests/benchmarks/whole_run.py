"""Wall time and peak memory of whole runs, set-up and output included.

python tests/benchmarks/whole_run.py [--size 481]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from commands import environment  # noqa: E402

from parsi.grid.domain import Domain  # noqa: E402
from parsi.grid.projection import Projection  # noqa: E402

MEASURED = """
import resource, sys
from parsi.__main__ import script
code = script()
sys.stdout.write(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024}\\n")
sys.exit(code)
"""


def run(*flags, ranks=1):
    """The wall time, and the largest peak memory of any rank in bytes."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        words = [*launcher, sys.executable, "-c", MEASURED, "run", *map(str, flags)]
        result = subprocess.run(
            words, cwd=folder, env=environment(), capture_output=True, text=True, check=True
        )
        return time.perf_counter() - began, max(map(int, result.stdout.split()))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--size", type=int, default=481)
    size = parser.parse_args().size

    run("--hours", 1)  # fills the cache
    print("default run, s:", *(f"{run()[0]:.2f}" for _ in range(3)))
    cells = 10 * Domain.octagon(size, 0, Projection()).size
    for case in "baroclinic-wave", "gfs":
        flags = ("--case", case, "--hours", 0.5, "--set", f"initial.filter={0.5 * (case == 'gfs')}")
        for ranks in 1, 4:
            run(*flags, "--size", 21, ranks=ranks)  # any compilation would swell the base
            base, peak = (run(*flags, "--size", rows, ranks=ranks)[1] for rows in (21, size))
            print(
                f"{case}, {size} rows, {ranks} rank(s): {peak / 1e6:.0f} MB a rank, "
                f"of which {base / 1e6:.0f} is "
                f"the base; {(peak - base) * ranks / cells:.1f} bytes a cell"
            )


if __name__ == "__main__":
    main()
