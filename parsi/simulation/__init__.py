"""From settings to a model, its steps and its files."""

from parsi.simulation.api import Simulation
from parsi.simulation.forcing import Tile

__all__ = ["Simulation", "Tile"]
