"""What every model provides, and the parts that are the same for all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.compiled import aligned_zeros
from parsi.constants import HOUR
from parsi.diagnostics import base as diagnostics
from parsi.grid.domain import Domain
from parsi.initial.atmosphere import Atmosphere, Columns, Terrain
from parsi.io.variables import VARIABLES, Declared
from parsi.models.operators.grid import make_grid
from parsi.parallel.patch import CENTRE, Patch, Stagger
from parsi.settings import Settings
from parsi.stepping.lattice import C_GRID, Lattice
from parsi.stepping.modes import Modes
from parsi.stepping.schedule import RING
from parsi.stepping.state import Levels, Variable, planes_of
from parsi.stepping.sweep import Step
from parsi.stepping.time_step import Winds

SPACING_1976 = 321.5e3  # m on the plane, which is 300 km at 60 degrees
FEATURES = "the globe", "walls", "order 6", "an adaptive step", "a driven boundary", "tracers"


class Model(ABC):
    """A model on one rank's patch.

    A new run calls `survey`, `prepare` and `initial_state`; a resumed one restores what is `declared`
    and `reference`, and calls `prepare`. So all that a model learns from its start belongs in those two.
    What only some models have is in `capabilities`.
    """

    lattice: Lattice = C_GRID
    levels_needed = 3  # in the input
    variables: Sequence[Variable]
    modes: Modes  # may wait for `prepare`
    pressures: Array  # of the wind levels, Pa, where those are fixed

    defaults: Mapping[str, Any] = {}  # the model's own values of automatic settings
    tolerance = 1e-3  # of its solves, unless the step is long
    octagon = 61, 15.75  # its default rows and edge
    own_settings: Sequence[str] = ()  # the settings and sections, not common to all models, that it heeds

    output: type[diagnostics.BandDiagnostics]  # from its state to the variables that are written

    def __init__(self, patch: Patch, settings: Settings) -> None:
        self.patch, self.settings, self.orography = patch, settings, patch.zeros()
        self.reference: dict[str, float] = {}

    def declared(self) -> Iterator[Declared]:
        """The arrays that it keeps beside the state."""
        yield Declared("orog", self.orography, "orog", VARIABLES["orog"])

    @classmethod
    def lacks(cls, settings: Settings) -> Sequence[str]:
        """Those of FEATURES that it does not support."""
        return ()

    @classmethod
    def leaks(cls, settings: Settings) -> bool:
        """Whether it needs the mass fixer even between walls."""
        return False

    def missing_damping(self) -> list[str]:
        """What the run lacks that may make it blow up at any step. Collective."""
        settings = self.settings
        is_open = not self.patch.globe and settings.boundary.kind != "closed"
        return ["a relaxed boundary (boundary.rows=4)"] * (is_open and not settings["boundary.rows"])

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Refuse any other settings that it cannot follow."""
        return

    @classmethod
    def automatic(cls, settings: Settings, domain: Domain, real: bool) -> dict[str, Any]:
        """The automatic values that depend on the domain, or on whether the weather is real."""
        scale = domain.spacing / SPACING_1976
        return {
            "initial.filter": 6 * real,
            "boundary.relaxation": round(scale, 4),
            "dynamics.damping": round(3 * scale, 4),
            "dynamics.mountains": False,
            "dynamics.smoothing": round(max(0.8e-3 * domain.earthly_spacing, 250), 1),
            "physics.suite": "none",
        }

    @classmethod
    @abstractmethod
    def plane_count(cls, settings: Settings) -> int:
        """The number of planes in a state, for the memory check."""

    def survey(self, atmosphere: Atmosphere, terrain: Terrain) -> None:
        """Fill the declared arrays and `reference`."""
        self.sample_orography(terrain, CENTRE, self.orography)

    def sample_orography(self, terrain: Terrain, at: Stagger, height: Array) -> None:
        for j, i in self.patch.chunks() if self.settings.dynamics.mountains else ():
            here = self.patch.points(at, j, i)
            height[j, i] = terrain.orography(here.lat, here.lon)

    def prepare(self) -> None:
        """Make what the kernels need."""
        order, diffusion, hours = (
            self.settings[f"dynamics.{key}"] for key in ("order", "diffusion", "damping")
        )
        levels = len(self.variables[0].levels)
        self.grid = make_grid(self.patch, self.lattice, order, diffusion, hours * HOUR, levels)
        self.planes = planes_of(self.variables)

    @abstractmethod
    def sample(self, atmosphere: Atmosphere, j: Array, i: Array) -> Array:
        """The state, as (plane, point), at these array rows and columns."""

    def initial_state(self, atmosphere: Atmosphere) -> Array:
        """The state on the whole patch, halo included."""
        state = self.patch.zeros(self.plane_count(self.settings))
        for j, i in self.patch.chunks():
            state[:, j, i] = self.sample(atmosphere, j, i)
        return state

    def sample_winds(self, atmosphere: Atmosphere, j: Array, i: Array) -> Array:
        """The planes of u and then of v."""
        winds = []
        for axis, at in enumerate((self.lattice.u_at, self.lattice.v_at)):
            here = self.patch.points(at, j, i)
            columns = atmosphere.columns(here.lat, here.lon)
            east, north = columns.wind(self.wind_pressures(columns, at, j, i))
            winds.append(here.to_grid_axes(east, north)[axis] / here.m)
        return np.concatenate(winds)

    def wind_pressures(self, columns: Columns, at: Stagger, j: Array, i: Array) -> Array:
        """The pressures of the wind levels in these columns."""
        return self.pressures[:, None]

    def winds(self, state: Array, broad: bool = False) -> Winds:
        return Winds.survey(self.patch, self.lattice, state[self.planes["u"]], state[self.planes["v"]], broad)

    def implicit_counts(self) -> Sequence[int]:
        """The numbers of implicit modes to choose among when the user has not said, in rising order."""
        return [len(self.modes.speeds)]

    def explicit_speed(self, implicit: int) -> float:
        """That of the fastest gravity wave that is left explicit, m/s."""
        return float(max(self.modes.speeds[implicit:], default=0.0))

    def step_limit(self, winds: Winds, implicit: int) -> float:
        """The longest stable step in seconds."""
        return winds.limit(
            self.explicit_speed(implicit), self.lattice == C_GRID, self.settings["dynamics.order"]
        )

    def column_weight(self) -> Array:
        return np.ones(self.patch.frame.shape)

    def rolling_rows(self, planes: int, rows: int = RING) -> Array:
        """Scratch for what a sweep diagnoses."""
        return aligned_zeros((planes, rows, self.patch.frame.shape[1]), self.patch.dtype)

    def split(self, state: Levels) -> list[Levels]:
        """The time levels of each variable."""
        return [state.part(planes) for planes in self.planes.values()]

    @abstractmethod
    def sweep(self, step: Step) -> Callable[[], object]:
        """The call that works through `step.schedule`."""

    @abstractmethod
    def layer_pressures(self, state: Array) -> Array:
        """Pa, where the temperature and any tracers are, as anything that broadcasts to (layer, j, i)."""
