"""The sigma model: its start and its tables."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.compiled import bind
from parsi.constants import GRAVITY, P0, R_DRY
from parsi.errors import InputError
from parsi.grid import standard_atmosphere as icao
from parsi.grid.domain import Domain
from parsi.initial.atmosphere import Atmosphere, Columns, Terrain
from parsi.initial.catalogue import CASES
from parsi.io.variables import Declared
from parsi.models.moist import HIGHEST_HUMIDITY, MoistModel
from parsi.models.sigma import dynamics
from parsi.models.sigma.humidity import FluxForm
from parsi.models.sigma.output import SigmaOutput
from parsi.models.sigma.vertical import CLIMATE_INTERFACES, Vertical, climate_interfaces
from parsi.parallel.patch import CENTRE, X_FACE, Y_FACE, Patch, Stagger
from parsi.physics import coupling
from parsi.settings import Settings
from parsi.stepping.schedule import WIDE_RING
from parsi.stepping.state import FASTEST_WIND, Variable
from parsi.stepping.sweep import Step
from parsi.tracers.transport import LayerMass

SLOW_WAVE = 60.0  # m/s; with a fixed step at second order, the faster modes are implicit
THINNEST = 1e-4  # of a layer, in sigma
SLOWEST_IMPLICIT = 10  # m/s; beyond this only the wind limits the step


class Sigma(MoistModel):
    defaults = {"dynamics.order": 6, "dynamics.time_filter": 0.03}
    octagon = 81, 0.0
    output = SigmaOutput
    own_settings = "sigma", "physics", "dynamics.energy_fixer"
    mass_variable, heat_variable = "p", "t"

    def __init__(self, patch: Patch, settings: Settings) -> None:
        super().__init__(patch, settings)
        self.vertical = vertical = Vertical(settings["sigma.layers"], settings.sigma.interfaces)
        self.modes = vertical.modes()
        self.face_orography = {at: patch.zeros() for at in (X_FACE, Y_FACE)}
        names = [f"sigma {sigma:.3f}" for sigma in vertical.sigma]
        self.variables = (
            Variable("u", "wind along x over the map factor", "m/s", names, X_FACE, FASTEST_WIND),
            Variable("v", "wind along y over the map factor", "m/s", names, Y_FACE, FASTEST_WIND),
            Variable("t", "virtual temperature less its ICAO value", "K", names, CENTRE, 150),
            Variable(
                "p",
                "relative departure of surface pressure from its ICAO value",
                "",
                ["the surface"],
                CENTRE,
                0.5,
            ),
            Variable("q", "specific humidity", "kg/kg", names, CENTRE, HIGHEST_HUMIDITY),
        )

    @classmethod
    def automatic(cls, settings: Settings, domain: Domain, real: bool) -> dict[str, Any]:
        given, is_climate = settings.sigma.interfaces, settings.physics.suite == "climate"
        layers = settings.sigma.layers or (
            len(given) - 1 if given else len(CLIMATE_INTERFACES) - 1 if is_climate else 12
        )
        usual, case = super().automatic(settings, domain, real), CASES.get(settings["initial.case"])
        weaker = 3 if is_climate and not (case and case.keeps_damping) else 1  # which helps the earth's rain
        return usual | {
            "dynamics.damping": round(usual["dynamics.damping"] * weaker, 4),
            "dynamics.smoothing": round(0.6e-3 * domain.earthly_spacing, 1),
            "sigma.layers": layers,
            "sigma.flux_form": is_climate,
            "sigma.interfaces": climate_interfaces(layers) if is_climate else None,
        }

    @classmethod
    def check(cls, settings: Settings) -> None:
        if (given := settings.sigma.interfaces) is None:
            return
        if len(given) < 3 or (given[0], given[-1]) != (0, 1) or np.diff(given).min() < THINNEST:
            raise InputError(
                f"sigma.interfaces must rise from 0 to 1, by at least {THINNEST} at a time and with at least "
                "one value between, as in [0, 0.2, 0.5, 0.8, 1]."
            )
        if settings.sigma.layers not in (None, len(given) - 1):
            raise InputError(
                f"sigma.interfaces has {len(given) - 1} layers but sigma.layers is {settings.sigma.layers}. "
                "Set sigma.layers to auto."
            )

    @classmethod
    def plane_count(cls, settings: Settings) -> int:
        return 4 * settings["sigma.layers"] + 1

    def implicit_counts(self) -> Sequence[int]:
        speeds, settings = self.modes.speeds, self.settings
        if settings.dynamics.order == 2 and settings.run.dt is None and not settings.run.adaptive:
            return [int(np.sum(speeds > SLOW_WAVE))]
        return range(1 + int(np.sum(speeds > SLOWEST_IMPLICIT)))

    def declared(self) -> Iterator[Declared]:
        yield from super().declared()
        for name, at in ("orog_u", X_FACE), ("orog_v", Y_FACE):
            yield Declared(name, self.face_orography[at], name)

    def survey(self, atmosphere: Atmosphere, terrain: Terrain) -> None:
        super().survey(atmosphere, terrain)
        for at, height in self.face_orography.items():
            self.sample_orography(terrain, at, height)

    def wind_orography(self) -> Sequence[Array]:
        return list(self.face_orography.values())

    def standard_pressure(self, orography: Array) -> Array:
        """ps_icao, rounded as the kernels hold it."""
        return icao.pressure(orography.astype(float)).astype(self.patch.dtype).astype(float)

    def mass_in(self, columns: Columns, j: Array, i: Array) -> tuple[Array, Array, Array]:
        """t, ps_icao and ps. The temperatures are those that give the input's heights at the interfaces."""
        vertical, orography = self.vertical, self.orography[j, i]
        standard, pressure = self.standard_pressure(orography), columns.pressure_at(orography.astype(float))
        nodes = np.append(vertical.sigma[0], vertical.interfaces[1:])[:, None]
        departure = columns.height(nodes * pressure) - icao.height(nodes * standard)
        return (
            -GRAVITY / R_DRY * np.diff(departure, axis=0) / np.diff(np.log(nodes), axis=0),
            standard,
            pressure,
        )

    def lowest_layer(self, columns: Columns, j: Array, i: Array) -> tuple[Array, Array, Array]:
        (t, standard, pressure), sigma = self.mass_in(columns, j, i), self.vertical.sigma[-1]
        return (
            t[-1] + icao.temperature(sigma * standard),
            columns.humidity(sigma * pressure[None])[0],
            pressure,
        )

    def sample(self, atmosphere: Atmosphere, j: Array, i: Array) -> Array:
        here, sigma = self.patch.points(CENTRE, j, i), self.vertical.sigma[:, None]
        columns = atmosphere.columns(here.lat, here.lon)
        t, standard, pressure = self.mass_in(columns, j, i)
        winds = self.sample_winds(atmosphere, j, i)
        return np.concatenate([winds, t, [pressure / standard - 1], columns.humidity(sigma * pressure)])

    def wind_pressures(self, columns: Columns, at: Stagger, j: Array, i: Array) -> Array:
        ground = self.face_orography[at][j, i].astype(float)
        return self.vertical.sigma[:, None] * columns.pressure_at(ground)

    def prepare(self) -> None:
        super().prepare()
        patch, vertical = self.patch, self.vertical
        standard = self.standard_pressure(self.orography)
        fields = standard, icao.lower_temperature(standard), icao.upper_temperature(standard)
        ground = patch.array(np.array(fields))
        logarithm = patch.array(np.log(standard / P0)) if self.settings.sigma.flux_form else ground[0, :0]
        self.standard = dynamics.StandardAtmosphere(ground[0], ground[1], ground[2], logarithm)

        def table(values: Any) -> Array:
            return np.array(values, patch.dtype)

        count, first = len(vertical.sigma), {name: planes.start for name, planes in self.planes.items()}
        powers = table([vertical.sigma**icao.LOWER_POWER, vertical.sigma**icao.UPPER_POWER])
        self.levels = dynamics.SigmaLevels(
            interfaces=table(vertical.interfaces),
            thickness=table(vertical.thickness),
            log_ratio=table(vertical.log_ratio),
            alpha=table(vertical.alpha),
            lower=powers[0],
            upper=powers[1],
        )
        self.columns = coupling.Columns(
            planes=(first["u"], first["v"], first["t"], first["q"], first["p"]),
            ground=ground,
            factors=powers,
            floor=table([icao.TROPOPAUSE_TEMPERATURE] * count),
            kelvins=table([1] * count),
            per_kelvin=table([1] * count),
            compressibility=1.0,
            sigma=vertical.sigma,
            interfaces=vertical.interfaces,
            wind_thickness=vertical.thickness,
            mu=self.grid.mu,
        )
        self.diagnosed = dynamics.Diagnosed(
            temperature=self.rolling_rows(count, WIDE_RING),
            pressure=self.rolling_rows(1, WIDE_RING),
            sigma_dot=self.rolling_rows(count + 1),
            omega_over_p=self.rolling_rows(count),
            geopotential=self.rolling_rows(count),
            slopes=self.rolling_rows(4),
            p_tendency=self.rolling_rows(1),
            flux_form=FluxForm(self.rolling_rows(4, 1), *self.rolling_rows(2, 1)),
        )

    def column_weight(self) -> Array:
        return self.standard.pressure.astype(float) / P0

    def sweep(self, step: Step) -> Callable[[], object]:
        fields = dynamics.Fields(*self.split(step.state))
        return bind(dynamics.sweep, step, fields, self.grid, self.standard, self.levels, self.diagnosed)

    def column_mass(self, state: Array) -> Array:
        return self.standard.pressure * (1 + state[self.planes["p"]][0].astype(float))

    def add_mass(self, state: Array, pascals: float, mean: float) -> None:
        """In proportion, which leaves the pressure gradient as it is."""
        p = state[self.planes["p"]][0]
        p += self.patch.inside * (pascals / mean) * (1 + p)

    def pressure_change(self, before: Array, after: Array) -> Array:
        return self.standard.pressure * (after[self.planes["p"]][0] - before[self.planes["p"]][0])

    def layer_mass(self) -> LayerMass:
        thickness, pressure = self.vertical.thickness, self.standard.pressure
        return LayerMass(pressure, pressure, self.planes["p"].start, thickness, np.outer(thickness, [1, 0]))

    def layer_pressures(self, state: Array) -> Array:
        return self.vertical.sigma[:, None, None] * self.column_mass(state)

    def temperature(self, state: Array) -> tuple[Array, Array]:
        return self.standard_temperature + state[self.planes["t"]], np.ones((1, 1, 1))

    @cached_property
    def standard_temperature(self) -> Array:
        standard = icao.temperature(self.vertical.sigma[:, None, None] * self.standard.pressure)
        return standard.astype(self.patch.dtype)
