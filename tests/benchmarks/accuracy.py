"""The figures of docs/verification.md that need no outside data, and the effects of tolerance and precision.

python tests/benchmarks/accuracy.py
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray

sys.path.insert(0, str(Path(__file__).parents[1] / "models"))
from states import after, area, on_the_parents_points, rms, simulate, z500  # noqa: E402

from parsi import verify  # noqa: E402


def idealised(model):
    for size in 61, 121:
        jet = simulate("steady-jet", size, model, grid__edge=15.75, sigma__layers=size // 5)
        start = z500(jet)
        jet.advance(24)
        print(f"  steady jet, {size} rows: drifts {rms(z500(jet) - start):.2f} m in a day")
    low = after(9 * 24, "baroclinic-wave", 121, model).to_xarray().ps.min()
    print(f"  baroclinic wave, 121 rows: {low / 100:.1f} hPa on day 9")
    rest = after(24, "rest", model=model).to_xarray()
    print(f"  rest: {np.hypot(rest.ua, rest.va).max():.1e} m/s after a day")


def real(model):
    usual = after(48, model=model)
    print(f"  noise: {after(4, model=model, initial__filter=0).noise:.2f} raw, {usual.noise:.2f} filtered")
    tight = z500(after(48, model=model, solver__tolerance=1e-9))
    for tolerance in 1e-1, 1e-2, 1e-3:
        error = z500(after(48, model=model, solver__tolerance=tolerance)) - tight
        print(f"  tolerance {tolerance:g}: {rms(error):.4f} m RMS, {abs(error).max():.4f} m at most, at 48 h")
    print(f"  32 bits: {rms(z500(after(48, model=model, run__precision=32)) - z500(usual)):.4f} m at 48 h")
    explicit = z500(after(24, model=model, run__implicit=0))
    print(f"  explicit twin: {rms(explicit - z500(after(24, model=model))):.2f} m at 24 h")
    usual.advance(24)
    state = usual.to_xarray()
    print(f"  rain: {86400 * state.pr.weighted(area(state)).mean():.2f} mm a day over 72 h")


def nests(model, folder):
    parent = Path(folder, "parent.h5")
    simulate(model=model, run__hours=24, output__every=1, output__file=parent).run()
    with xarray.open_dataset(parent, engine="netcdf4") as data:
        aligned = on_the_parents_points(data, data.y.size // 2 - 8, data.y.size // 2 - 3)
    for name, grid in ("on its points", aligned), ("turned", {**aligned, "grid__orientation": 25}):
        nest = Path(folder, f"{name}.h5")
        following = {"initial__input": parent, "boundary__kind": "input", "output__file": nest}
        simulate(size=25, model=model, run__hours=24, output__every=3, **following, **grid).run()
        scores = verify(nest, parent, pressures=[5e4]).scores
        print(f"  nest {name}: at most {max(score.rmse for score in scores):.2f} m from its parent in 24 h")


if __name__ == "__main__":
    for model in "ten-level", "sigma":
        print(model)
        idealised(model)
        real(model)
        with tempfile.TemporaryDirectory() as folder:
            nests(model, folder)
