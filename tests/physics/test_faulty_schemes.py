"""A scheme at fault gets one error, which names it and its line."""

import inspect
from dataclasses import dataclass

import numpy as np
import pytest
import xarray
from examples import Store, twin

import parsi
from parsi import InputError, ParsiError, RunError, Simulation
from parsi.physics.variables import as_schemes
from parsi.schemes import sqrt, where

SMALL = {"run.model": "sigma", "grid.size": 15, "initial.filter": 0}


@dataclass
class Raises(parsi.Scheme):
    def tendencies(self, air, change):
        change.ta[0] += 0
        if air.hours > 1:
            raise ValueError("too late")  # here


@dataclass
class GivesNaN(parsi.Scheme):
    def tendencies(self, air, change):
        change.ta[0] += where(air.lat > 0, 0, sqrt(-air.lat))
        change.hus[1] += where(air.lat > 85, sqrt(1 - air.hours), 0) * 1e-12  # here
        change.ta[1] += 0


@dataclass
class Misspelt(parsi.Scheme):
    def tendencies(self, air, change):
        change.ta[0] += 0
        change.ta[0] += air.huss[0]  # here


@dataclass
class TooDeep(parsi.Scheme):
    def tendencies(self, air, change):
        change.ta[0] += 0
        change.ta[air.layers] += 1  # here


@dataclass
class SetsTheAir(parsi.Scheme):
    def tendencies(self, air, change):
        change.ta[0] += 0
        air.ta[0] = 200  # here


@dataclass
class Branches(parsi.Scheme):
    def tendencies(self, air, change):
        change.ta[0] += 0
        if air.ta[0] > 200:  # here
            change.ta[0] += 1


@dataclass
class ChangesADiagnostic(parsi.Scheme):
    fields = (parsi.Field("burden", kind="diagnostic"),)

    def tendencies(self, air, change):
        change.burden[0] += 1  # here


@dataclass
class ForgetsItsTracer(parsi.Scheme):
    def tendencies(self, air, change):
        change.dust[0] += 1  # here


@dataclass
class ForgetsTheLayer(parsi.Scheme):
    def tendencies(self, air, change):
        change.ta[0] += 1e-9 * air.ta  # here


@dataclass
class UsesNumPy(parsi.Scheme):
    compiled = True

    def heating(self, air):
        return np.sinh(air.lat)  # here

    def tendencies(self, air, change):
        change.ta[0] += self.heating(air)


def line_of(kind):
    lines, first = inspect.getsourcelines(kind)
    return first + next(n for n, line in enumerate(lines) if line.endswith("# here\n"))


def assert_blamed(kind, compiled, words):
    with pytest.raises(ParsiError) as caught:
        Simulation(SMALL, physics=[*parsi.schemes.suite("full"), twin(kind(), compiled), Store()]).advance(3)
    message = str(caught.value)
    assert f"the scheme {kind.__name__} " in message and f"line {line_of(kind)} of {__file__}" in message
    assert words in message and len(message) < 700 and "\n" not in message


FAULTS = [(Raises, "too late"), (GivesNaN, "NaN or infinity for change.hus"), (Misspelt, "Did you mean hus?")]
FAULTS += [(TooDeep, "IndexError"), (SetsTheAir, "read-only"), (Branches, "`where`")]
FAULTS += [
    (ChangesADiagnostic, "air.burden[0] = "),
    (ForgetsItsTracer, "`tracers`"),
    (ForgetsTheLayer, "[0] if it has only one"),
]


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("kind, words", FAULTS)
def test_the_error_names_the_scheme_and_the_line(kind, compiled, words):
    assert_blamed(kind, compiled, words)


def test_what_cannot_be_compiled_is_found_inside_a_method():
    assert_blamed(UsesNumPy, True, "'sinh' for these values. Take such functions from parsi.schemes")


@pytest.mark.mpi
@pytest.mark.timeout(120)
@pytest.mark.parametrize("compiled", [False, True])
def test_a_fault_on_one_rank_is_raised_on_all(compiled):
    assert_blamed(GivesNaN, compiled, "NaN")


def test_a_blow_up_is_not_taken_for_a_fault_of_a_scheme():
    with pytest.raises(RunError, match=r"blew up.*the scheme \(Store\)"):
        Simulation(SMALL, physics=[*parsi.schemes.suite("full"), Store(rate=10)]).advance(6)


def with_fields(*fields, **more):
    return type("Mine", (Store,), {"fields": (*Store.fields, *fields), **more})()


@pytest.mark.parametrize(
    "physics, words",
    [
        (Store(), "must be a list"),
        ([Store], "Give an instance"),
        ([parsi.schemes.suite("dry")], "Unpack it"),
        ([parsi.Scheme()], "no method tendencies"),
        ([with_fields(fields=parsi.Field("a"))], "must be a tuple"),
        ([with_fields(parsi.Field("ta"))], "cannot call a field 'ta'"),
        ([with_fields(parsi.Field("a", layers=0))], "0 layers"),
        ([with_fields(parsi.Field("a", kind="state"))], "the kind 'state'"),
        ([with_fields(parsi.Field("a", start=lambda lat, lon: lat * np.nan))], "Mine.*a is NaN"),
        ([with_fields(parsi.Field("a", start=lambda lat: 1))], "Mine.*TypeError"),
        ([with_fields(every=-1)], "every = -1"),
        ([Store(), with_fields(fields=(parsi.Field("store", units="m"),))], "Store and Mine declare"),
        ([Store(), with_fields(fields=(parsi.Field("store", kind="flux"),))], "kind='prognostic'"),
    ],
)
def test_a_faulty_declaration_is_refused(physics, words):
    with pytest.raises(InputError, match=words):
        Simulation(SMALL, physics=physics)


def test_a_misspelt_parameter_of_a_built_in_scheme_gets_a_warning(caplog):
    physics = [getattr(parsi.schemes, name)() for name in parsi.schemes.BUILT_IN]
    (land,) = (scheme for scheme in physics if isinstance(scheme, parsi.schemes.Land))
    land.resistance, land.compiled = 100.0, False
    as_schemes(physics)
    assert not caplog.messages
    land.resistence = 100.0
    as_schemes(physics)
    (message,) = caplog.messages
    assert "Land has no parameter resistence" in message and "Did you mean resistance?" in message


@pytest.mark.parametrize("co2, warnings", [(0, 0), (0.00072, 1), (720, 0)])
def test_carbon_dioxide_that_looks_like_a_mole_fraction_gets_a_warning(co2, warnings, caplog):
    profiles = {"p": [25000.0, 75000.0], "ta": [230.0, 275.0], "hus": [0.0, 0.004]}
    column = xarray.Dataset({name: ("layer", values) for name, values in profiles.items()})
    parsi.schemes.Longwave(co2=co2)(column.assign(ts=290, lat=40))
    assert caplog.text.count("If that is a mole fraction, give 720.") == warnings


def test_a_model_without_physics_refuses_schemes():
    with pytest.raises(InputError, match="has no physics"):
        Simulation({"run.model": "shallow-water"}, physics=[Store()])
