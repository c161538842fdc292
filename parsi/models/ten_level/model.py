"""The ten-level model: its start and its tables."""

from collections.abc import Callable, Sequence

import numpy as np

from parsi.arrays import Array
from parsi.compiled import bind
from parsi.constants import GRAVITY, P0, R_DRY
from parsi.grid import standard_atmosphere as icao
from parsi.initial.atmosphere import Atmosphere, Columns
from parsi.models.capabilities import HasMassSource
from parsi.models.moist import HIGHEST_HUMIDITY, MoistModel
from parsi.models.ten_level import dynamics, vertical
from parsi.models.ten_level.output import TenLevelOutput
from parsi.models.ten_level.vertical import LAYERS, LEVELS, METRES_PER_KELVIN, WEIGHTS
from parsi.parallel.patch import CENTRE, X_FACE, Y_FACE, Patch
from parsi.physics import coupling
from parsi.settings import Settings
from parsi.stepping.state import FASTEST_WIND, Variable
from parsi.stepping.sweep import Step
from parsi.tracers.transport import LayerMass

PASCALS_PER_METRE = GRAVITY * P0 / (R_DRY * icao.SEA_LEVEL_TEMPERATURE)
HIGH_GROUND = 1000.0  # m; it reaches the second level

LEVEL_NAMES = [f"{p / 100:.0f} hPa" for p in LEVELS]
LAYER_NAMES = [f"{p / 100:.0f} hPa" for p in LAYERS]


class TenLevel(MoistModel, HasMassSource):
    output = TenLevelOutput
    pressures = LEVELS
    defaults = {"ten_level.keep_mass": True}
    own_settings = "ten_level", "physics", "dynamics.reference_stability"
    mass_variable = heat_variable = "h"
    variables = (
        Variable("u", "wind along x over the map factor", "m/s", LEVEL_NAMES, X_FACE, FASTEST_WIND),
        Variable("v", "wind along y over the map factor", "m/s", LEVEL_NAMES, Y_FACE, FASTEST_WIND),
        Variable(
            "h",
            "thickness or 1000 hPa height less its ICAO value",
            "m",
            [*LAYER_NAMES, LEVEL_NAMES[-1]],
            CENTRE,
            3000,
        ),
        Variable("q", "specific humidity", "kg/kg", LAYER_NAMES, CENTRE, HIGHEST_HUMIDITY),
    )

    def __init__(self, patch: Patch, settings: Settings) -> None:
        super().__init__(patch, settings)
        self.modes = vertical.vertical_modes(settings.dynamics.reference_stability)
        self.spurious_mass, self.mass_sink = patch.zeros(), np.zeros(1)

    @classmethod
    def leaks(cls, settings: Settings) -> bool:
        return bool(settings.ten_level.keep_mass)

    @classmethod
    def plane_count(cls, settings: Settings) -> int:
        return sum(len(variable.levels) for variable in cls.variables)

    def missing_damping(self) -> list[str]:
        highest = float(self.patch.world.max(self.orography.max()))
        undragged = highest > HIGH_GROUND and not self.settings.physics.friction
        return super().missing_damping() + ["the mountains' drag (physics.friction=true)"] * undragged

    def implicit_counts(self) -> Sequence[int]:
        return [2]

    def lowest_layer(self, columns: Columns, j: Array, i: Array) -> tuple[Array, Array, Array]:
        top, bottom = columns.height(LEVELS[-2:, None])
        return (
            (top - bottom) / METRES_PER_KELVIN[-1],
            columns.humidity(LAYERS[-1:, None])[0],
            np.full(len(j), P0),
        )

    def sample(self, atmosphere: Atmosphere, j: Array, i: Array) -> Array:
        here = self.patch.points(CENTRE, j, i)
        columns = atmosphere.columns(here.lat, here.lon)
        mass = vertical.mass_from_heights(columns.height(LEVELS[:, None]) - vertical.ICAO_HEIGHTS[:, None])
        winds = self.sample_winds(atmosphere, j, i)
        return np.concatenate([winds, mass, columns.humidity(LAYERS[:, None])])

    def prepare(self) -> None:
        super().prepare()
        patch, first = self.patch, {name: planes.start for name, planes in self.planes.items()}
        padded = np.pad(vertical.BETA, ((0, 0), (1, 1)))
        beta = np.column_stack([vertical.BETA @ vertical.ICAO_MASS, *(padded.diagonal(n) for n in range(3))])
        self.levels = dynamics.PressureLevels(
            weight=WEIGHTS.astype(patch.dtype), beta=beta.astype(patch.dtype, order="C")
        )
        self.diagnosed = dynamics.Diagnosed(omega=self.rolling_rows(11), geopotential=self.rolling_rows(10))
        row = self.rolling_rows(1, 1)
        row[...] = P0
        self.columns = coupling.Columns(
            planes=(first["u"], first["v"], first["h"], first["q"], first["h"]),
            ground=np.broadcast_to(row, (3, *patch.frame.shape)),
            factors=np.zeros((2, len(LAYERS)), patch.dtype),
            floor=vertical.ICAO_TEMPERATURE.astype(patch.dtype),
            kelvins=(1 / METRES_PER_KELVIN).astype(patch.dtype),
            per_kelvin=METRES_PER_KELVIN.astype(patch.dtype),
            compressibility=0.0,
            sigma=LAYERS / P0,
            interfaces=LEVELS / P0,
            wind_thickness=WEIGHTS / P0,
            mu=self.grid.mu,
        )

    def wind_orography(self) -> Sequence[Array]:
        heights = self.patch.zeros(2)
        bind(dynamics.interpolate_to_winds, self.orography, self.grid, heights)()
        return list(heights)

    def sweep(self, step: Step) -> Callable[[], object]:
        u, v, h, r = self.split(step.state)
        fields = dynamics.Fields(u, v, h, r, self.orography, self.spurious_mass, self.mass_sink)
        return bind(dynamics.sweep, step, fields, self.grid, self.levels, self.diagnosed)

    def pressure_change(self, before: Array, after: Array) -> Array:
        lowest = self.planes["h"].stop - 1
        return (after[lowest] - before[lowest]) * PASCALS_PER_METRE

    def column_mass(self, state: Array) -> Array:
        mass = state[self.planes["h"]] + vertical.ICAO_MASS[:, None, None]
        return vertical.pressure_at(mass, self.orography)

    def add_mass(self, state: Array, pascals: float, mean: float) -> None:
        """By lifting every level alike."""
        state[self.planes["h"].stop - 1] += self.patch.inside * (pascals / PASCALS_PER_METRE * P0 / mean)

    def layer_mass(self) -> LayerMass:
        """Each layer moves with the mean of two winds, and the top one takes in the air above it too."""
        winds = np.full((len(LAYERS), 2), vertical.INTERVAL / 2)
        winds[0, 0] = WEIGHTS[0]
        weight, winds = self.patch.array(np.full(self.patch.frame.shape, winds.sum())), winds / winds.sum()
        return LayerMass(weight, self.patch.zeros(), self.planes["h"].start, winds.sum(axis=1), winds)

    def layer_pressures(self, state: Array) -> Array:
        return LAYERS[:, None, None]

    def temperature(self, state: Array) -> tuple[Array, Array]:
        metres = METRES_PER_KELVIN[:, None, None]
        return vertical.ICAO_TEMPERATURE[:, None, None] + state[self.planes["h"]][:-1] / metres, metres
