"""A simulated day of the baroclinic wave on one core: parsi's hemisphere against half of Dinosaur's globe.

python -m venv peer && peer/bin/pip install dinosaur     # it may need a newer NumPy than parsi has
python tests/benchmarks/peer.py peer/bin/python [--days 10]

Each step is near the longest that is stable (see docs/performance.md); `--days 10` checks that it lasts.
"""

import argparse
import json
import os
import subprocess
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from parsi import Simulation  # noqa: E402

PEER_MINUTES = {"leapfrog": 30, "imex_rk_sil3": 40, "settls": 60}
HEMISPHERE = {"initial.case": "baroclinic-wave", "grid.size": 161, "grid.edge": 0, "output.every": 24}
RUNS = {
    "the 1976 scheme": {"run.dt": 480},
    "six implicit modes": {
        "run.dt": 1350,
        "run.implicit": 6,
        "dynamics": {"reference_stability": 2, "time_filter": 0.03, "damping": 2},
    },
}


def peer_day(python, stepper, bits, days):
    script = Path(__file__).with_name("dinosaur_day.py")
    words = [python, script, stepper, str(PEER_MINUTES[stepper]), str(bits), str(days)]
    lines = subprocess.run(words, capture_output=True, text=True, check=True).stdout.splitlines()
    results = [json.loads(line) for line in lines]
    if not 850 < results[-1]["lowest"] < 1010:
        raise SystemExit(f"Dinosaur's {stepper} blew up on day {len(results)}.")
    return min(result["seconds"] for result in results)


def own_day(changes, bits, days):
    simulation, times = Simulation({**HEMISPHERE, **changes, "run.precision": bits}), []
    for _ in range(days):
        began = time.process_time()
        simulation.advance(24)
        times.append(time.process_time() - began)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", help="an interpreter that can import dinosaur")
    parser.add_argument("--days", type=int, default=2, help="the quickest of them counts")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    best = {}
    for bits in 64, 32:
        peers = {name: peer_day(arguments.python, name, bits, arguments.days) / 2 for name in PEER_MINUTES}
        best[bits] = min(peers.values())
        for name, seconds in peers.items():
            print(f"{bits}-bit Dinosaur, {name} at {PEER_MINUTES[name]} min: {seconds:.2f} s")
        for name, changes in RUNS.items():
            seconds = own_day(changes, bits, arguments.days)
            ratios = ", ".join(f"1/{cost / seconds:.1f} of its best at {n} bits" for n, cost in best.items())
            print(f"{bits}-bit parsi, {name} at {changes['run.dt']} s: {seconds:.2f} s, {ratios}", flush=True)


if __name__ == "__main__":
    main()
