"""Looking inside a simulation."""

import numpy as np

from parsi import Simulation


def simulate(case=None, size=None, model="ten-level", **more):
    """`more` is any other settings, with two underscores for the dot."""
    changes = {name.replace("__", "."): value for name, value in more.items()}
    return Simulation({"run.model": model, "initial.case": case, "grid.size": size, **changes})


def area(state):
    """Relative area of each point of a dataset."""
    return (1 + np.sin(np.radians(state.lat * np.sign(state.lat.mean())))) ** 2


def rms(difference):
    """Area-weighted; of the worst level if there are several."""
    return float(np.sqrt((difference**2).weighted(area(difference)).mean(("y", "x"))).max())


def z500(simulation):
    return simulation.to_xarray().zg.sel(plev=50000)


def after(hours, *arguments, **settings):
    simulation = simulate(*arguments, **settings)
    simulation.advance(hours)
    return simulation


def on_the_parents_points(parent, j, i):
    """The grid settings of a rectangle centred on one of a parent's points, with its grid length."""
    lat, lon = float(parent.lat[j, i]), float(parent.lon[j, i])
    spacing = float(parent.x[1] - parent.x[0]) * (1 + np.sin(np.radians(lat))) / 2 / 1000
    return {"grid__latitude": lat, "grid__longitude": lon, "grid__spacing": spacing, "grid__orientation": 0}
