"""From settings to a model, its steps and its files."""

from parsi.simulation.api import Simulation, Tile

__all__ = ["Simulation", "Tile"]
