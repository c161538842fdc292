"""The cost of the two-layer model's twins over 48 h, and how far apart their forecasts end.

Gerrity and McPherson (1971) found the semi-implicit model 3.5 times cheaper. The times are processor seconds
of stepping alone, the median of several runs.

python tests/benchmarks/two_layer_cost.py
python tests/benchmarks/two_layer_cost.py --sizes 49 97 193 --input weather.grib
"""

import argparse
import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, which counts as processor time

import numpy as np  # noqa: E402

from parsi import Simulation  # noqa: E402


def middle_height(simulation):
    return simulation.to_xarray().zg.sel(plev=5e4)


def timed(settings):
    """The time taken, the step, and the first and last 500 hPa heights."""
    simulation = Simulation(settings)
    start, began = middle_height(simulation), time.process_time()
    simulation.advance(48)
    return time.process_time() - began, simulation.settings.run.dt, start, middle_height(simulation)


def rms(field):
    return float((field**2).weighted((1 + np.sin(np.radians(abs(field.lat)))) ** 2).mean() ** 0.5)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", default=[49, 97])
    parser.add_argument("--input", nargs="+", default=[])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("rows  steps (s)  semi-implicit (s)  explicit (s)  ratio  difference (m)  change (m)")
    for size in arguments.sizes:
        settings = {"run.model": "two-layer", "grid.size": size, "initial.input": arguments.input}
        twins = settings, settings | {"run.implicit": 0}  # which take turns
        runs = [[timed(twin) for twin in twins] for _ in range(arguments.repeats + 1)]
        (_, long, start, implicit), (_, short, _, explicit) = runs[0]  # the first also loads the kernels
        cheap, dear = np.median([[run[0] for run in pair] for pair in runs[1:]], axis=0)
        print(
            f"{size:4} {long:5g} {short:4g} {cheap:18.3f} {dear:13.3f} {dear / cheap:6.1f} "
            f"{rms(implicit - explicit):15.1f} {rms(explicit - start):11.1f}"
        )


if __name__ == "__main__":
    main()
