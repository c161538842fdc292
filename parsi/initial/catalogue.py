"""The idealised cases by name, each with the settings that it is usually run with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from parsi.initial import cases, shallow_cases
from parsi.initial.aquaplanet import Aquaplanet
from parsi.initial.atmosphere import Atmosphere
from parsi.initial.cases import Planet

SHALLOW = ("shallow-water",)
HELD_SUAREZ = {"run.hours": 1200 * 24, "physics.friction": True, "physics.held_suarez": True}

CLIMATE = {"physics.suite": "climate", "run.years": 1, "initial.start": "2001-01-01"}
CLIMATE |= {"output.levels": (30, 50, 100, 150, 200, 250, 300, 400, 500, 600, 700, 850, 925, 1000)}
CLIMATE_RUN = {"run.model": "sigma", "run.precision": 32, "output.every": "month"}
EQUINOX = {"planet.obliquity": 0, "planet.eccentricity": 0}


@dataclass(frozen=True)
class Case:
    make: Callable[[Planet], Atmosphere] | None  # what it makes is the terrain too, unless `real_ground`
    models: tuple[str, ...] = ()  # the only ones that can run it, if not all can
    usual: Mapping[str, Any] = field(default_factory=dict)  # its values of automatic settings
    implied: Mapping[str, Any] = field(default_factory=dict)  # and of others, unless the user names them
    rows: int | None = None
    edge: float | None = None  # of its octagon
    is_global: bool = False  # unless the user gives another shape
    real_ground: bool = False
    keeps_damping: bool = False  # the climate's physics weakens the hyperdiffusion unless this is set
    own_settings: tuple[str, ...] = ()


def shallow(make: Callable[[Planet], Atmosphere], hours: int, **more: Any) -> Case:
    """`hours` is the length of the run as it was published."""
    return Case(make, SHALLOW, {"run.hours": hours, "dynamics.mountains": True}, **more)


CASES = {
    "baroclinic-wave": Case(lambda planet: cases.BaroclinicJet(planet, bump=1.0)),
    "steady-jet": Case(lambda planet: cases.BaroclinicJet(planet, bump=0.0)),
    "rest": Case(lambda planet: cases.Rest(), real_ground=True),
    "held-suarez": Case(
        cases.Isothermal,
        ("sigma", "ten-level"),
        HELD_SUAREZ,
        {"run.model": "sigma", "output.every": 120},
        rows=61,
        is_global=True,
        own_settings=("initial.seed",),
    ),
    # It starts from the bundled weather.
    "earth": Case(
        None, ("sigma",), CLIMATE | {"surface.sea": "prescribed"}, CLIMATE_RUN, rows=49, is_global=True
    ),
    "aquaplanet": Case(
        Aquaplanet,
        ("sigma",),
        CLIMATE | EQUINOX,
        CLIMATE_RUN,
        rows=49,
        is_global=True,
        keeps_damping=True,  # with less, the grid's pattern shows in its thin rain belt
        own_settings=("initial.seed",),
    ),
    "zonal-flow": shallow(shallow_cases.ZonalFlow, 120, own_settings=("initial.tilt",)),
    "mountain": shallow(shallow_cases.Mountain, 360, rows=121, edge=-30.0),  # its waves cross the equator
    "barotropic-jet": shallow(shallow_cases.BarotropicJet, 144, rows=321, edge=0.0),
    "rossby-haurwitz": shallow(shallow_cases.RossbyHaurwitz, 336, rows=121, is_global=True),
}
