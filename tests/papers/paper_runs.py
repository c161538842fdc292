"""Runs in memory, with their states in reach."""

import numpy as np

from parsi import Simulation
from parsi.parallel.world import World
from parsi.settings import Settings
from parsi.simulation.engine import Engine

BARE = {"dynamics.time_filter": 0, "dynamics.diffusion": 0, "boundary.rows": 0, "solver.tolerance": 1e-14}


def engine_of(settings):
    return Engine.start(Settings().updated(settings), World.everyone())


def state_of(engine):
    """The present state on the whole grid, as a view."""
    return engine.model.patch.frame.view(engine.settle())


def forecast(settings, hours):
    """The first and the last state as datasets, and the settings in force."""
    simulation = Simulation(settings)
    start = simulation.to_xarray()
    simulation.advance(hours)
    return start, simulation.to_xarray(), simulation.settings


def rms(field, poleward=0):
    """Of a field on the map, by area on the earth."""
    area = (1 + np.sin(np.radians(abs(field.lat)))) ** 2 * (abs(field.lat) >= poleward)
    return float((field**2).weighted(area).mean() ** 0.5)
