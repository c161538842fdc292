"""Error against cost on day 9 of the baroclinic wave: parsi at automatic settings, and Dinosaur. One core.

python -m venv peer && peer/bin/pip install dinosaur     # it may need a newer NumPy than parsi has
python tests/benchmarks/peer.py peer/bin/python [--reference T170.nc] [--plot cost.png]

The error is that of surface pressure, RMS by area north of the equator, from Dinosaur at T170. Without
--reference that run is made first, which takes some ten minutes. The cost is the processor time of the median
day; a hemisphere of parsi's stands against half of Dinosaur's globe.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np  # noqa: E402
import xarray  # noqa: E402
from scipy.interpolate import RectBivariateSpline  # noqa: E402

from parsi import Simulation  # noqa: E402

PEER_MINUTES = {"T42": 48, "T85": 30, "T170": 12}  # about the longest that are stable
SERIES = {
    "sigma": ({"run.model": "sigma"}, (61, 71, 81, 101, 121)),
    "sigma, order 2": ({"run.model": "sigma", "dynamics.order": 2}, (81, 161)),
    "ten-level": ({"grid.edge": 0}, (81, 161)),
    "sigma, global run": ({"run.model": "sigma", "grid.shape": "globe"}, (65, 71, 111, 121)),
}


def peer_run(python, truncation, bits):
    with tempfile.TemporaryDirectory() as folder:
        script, result = Path(__file__).with_name("dinosaur_wave.py"), Path(folder, "result.npz")
        subprocess.run(
            [python, script, truncation, str(PEER_MINUTES[truncation]), str(bits), result], check=True
        )
        return dict(np.load(result))


def spline(field):
    lat, lon, ps = (np.asarray(field[name], float) for name in ("lat", "lon", "ps"))
    fitted = RectBivariateSpline(
        lat, np.r_[lon[-4:] - 360, lon, lon[:4] + 360], np.c_[ps[:, -4:], ps, ps[:, :4]]
    )
    return lambda lat, lon: fitted.ev(lat, lon % 360)


def error(reference, lat, lon, ps, area):
    north = (lat >= 0) & np.isfinite(ps)
    return (
        np.sqrt(np.average((ps[north] - reference(lat[north], lon[north])) ** 2, weights=area[north])) / 100
    )


def peer_row(reference, python, truncation, bits):
    run = peer_run(python, truncation, bits)
    lat, lon = np.meshgrid(run["lat"], run["lon"], indexing="ij")
    found = error(reference, lat, lon, run["ps"], np.cos(np.radians(lat)))
    return truncation, 60 * PEER_MINUTES[truncation], "all", found, np.median(run["seconds"]) / 2


def own_row(reference, changes, rows, bits):
    settings = {"initial.case": "baroclinic-wave", "grid.size": rows, "run.precision": bits, **changes}
    simulation, seconds = Simulation(settings), []
    for _ in range(9):
        began = time.process_time()
        simulation.advance(24)
        seconds.append(time.process_time() - began)
    state, run = simulation.to_xarray(), simulation.settings.run
    fields = (
        each.transpose(*state.ps.dims).values
        for each in xarray.broadcast(state.lat, state.lon, state.ps, state.cell_area)
    )
    hemispheres = 2 if simulation.settings.grid.shape == "globe" else 1
    return rows, run.dt, run.implicit, error(reference, *fields), np.median(seconds) / hemispheres


def draw(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.subplots()
    for (bits, name), rows in results.items():
        colour = "black" if name == "Dinosaur" else f"C{list(SERIES).index(name)}"
        sizes, _, _, errors, costs = zip(*rows, strict=True)
        axes.loglog(
            costs, errors, "o-" if bits == 32 else ".:", color=colour, label=name if bits == 32 else None
        )
        offset, side = ((4, 3), "left") if "global" in name or name == "Dinosaur" else ((-4, -10), "right")
        style = {"textcoords": "offset points", "ha": side, "fontsize": 8, "color": colour}
        for size, cost, found in zip(sizes, costs, errors, strict=True) if bits == 32 else ():
            axes.annotate(size, (cost, found), offset, **style)
    axes.set(xlabel="processor seconds a simulated day, for a hemisphere", ylabel="error on day 9, hPa")
    axes.set_title("The baroclinic wave: 32 bits (solid) and 64 (dotted)")
    axes.set_yticks([0.3, 0.5, 1, 2, 5], ["0.3", "0.5", "1", "2", "5"])
    axes.set_ylim(bottom=0.15)
    axes.minorticks_off(), axes.grid(alpha=0.3), axes.legend(loc="lower left", fontsize=9)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", help="an interpreter that can import dinosaur")
    parser.add_argument("--reference", help="netCDF with ps(day, lat, lon) in Pa, from T170")
    parser.add_argument("--bits", type=int, nargs="+", default=[32, 64])
    parser.add_argument("--series", nargs="+", choices=SERIES, default=list(SERIES))
    parser.add_argument("--orientation", type=float, default=0, help="of parsi's grid")
    parser.add_argument("--plot")
    arguments, results = parser.parse_args(), {}
    given = arguments.reference and xarray.load_dataset(arguments.reference).sel(day=9).sortby("lat")
    reference = spline(given or peer_run(arguments.python, "T170", 32))
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    print("bits  model               grid  step  modes  error, hPa  s a day  over T42's  over T85's")
    for bits in arguments.bits:
        peers = results[bits, "Dinosaur"] = [
            peer_row(reference, arguments.python, t, bits) for t in ("T42", "T85")
        ]
        for name in "Dinosaur", *arguments.series:
            if name in SERIES:
                changes, sizes = SERIES[name]
                changes = {**changes, "grid.orientation": arguments.orientation}
                results[bits, name] = [own_row(reference, changes, rows, bits) for rows in sizes]
            for size, dt, modes, found, cost in results[bits, name]:
                ratios = "".join(f"{cost / peer[-1]:12.2f}" for peer in peers)
                print(
                    f"{bits:4}  {name:18}{size:>6}{dt:6.0f}{modes:>7}{found:12.2f}{cost:9.3f}{ratios}",
                    flush=True,
                )
    if arguments.plot:
        draw(results, arguments.plot)


if __name__ == "__main__":
    main()
