import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from states import after, area, rms, simulate, z500

from parsi.constants import CP, GRAVITY, R_DRY
from parsi.initial import cases
from parsi.models.sigma.vertical import REFERENCE_TEMPERATURE, Vertical


@given(st.integers(2, 60))
def test_the_vertical_scheme_is_exact_for_an_isothermal_column(layers):
    vertical = Vertical(layers)
    np.testing.assert_allclose(
        vertical.hydrostatic().sum(axis=1), -R_DRY * np.log(vertical.sigma), rtol=1e-12
    )
    np.testing.assert_allclose(vertical.expansion().sum(axis=1), 1, rtol=1e-12)  # omega / p = -divergence


def test_the_fastest_mode_tends_to_the_lamb_wave():
    lamb = np.sqrt(1.4 * R_DRY * REFERENCE_TEMPERATURE)
    shortfall = [lamb - Vertical(layers).modes().speeds[0] for layers in (6, 24, 96)]
    assert shortfall[0] > shortfall[1] > shortfall[2] > 0 and shortfall[2] < 0.01 * lamb


def mass(simulation):
    state = simulation.to_xarray()
    return float((state.ps * area(state)).sum())


def test_a_closed_domain_keeps_its_mass():
    simulation = simulate(size=41, model="sigma", boundary__kind="closed")
    before, start = mass(simulation), z500(simulation)
    simulation.advance(48)
    assert mass(simulation) == pytest.approx(before, rel=1e-13) and rms(z500(simulation) - start) > 30


def test_a_closed_adiabatic_flow_keeps_its_energy():
    """Kinetic energy changes by what the heat and the mountains give up."""
    simulation = simulate(
        size=61, model="sigma", boundary__kind="closed", physics__suite="none", dynamics__diffusion=0,
        dynamics__time_filter=0, dynamics__mountains=False, run__dt=120, initial__filter=0,
    )  # fmt: skip
    model = simulation._engine.model

    def energies():
        state, mu, thickness = (
            simulation._engine.settle(),
            model.grid.mu,
            model.vertical.thickness[:, None, None],
        )
        u, v, t, p, _ = (state[planes] for planes in model.planes.values())
        column = model.ground.pressure * (1 + p[0]) / GRAVITY / mu * model.patch.inside
        t = t + cases.icao.temperature(model.vertical.sigma[:, None, None] * model.ground.pressure)
        squares = (u**2 + np.roll(u, 1, 2) ** 2 + v**2 + np.roll(v, 1, 1) ** 2) / 2
        return np.array([(column * thickness * each).sum() for each in (mu * squares / 2, CP * t)])

    before = energies()
    simulation.advance(12)
    kinetic, internal = energies() - before
    assert abs(kinetic + internal) < 0.1 * abs(kinetic)


class Isothermal(cases.DryColumns):
    scale_height = R_DRY * 260 / GRAVITY

    def height(self, pressure):
        return self.uniform(self.scale_height * np.log(101325 / pressure))

    def pressure_at(self, height):
        return 101325 * np.exp(-height / self.scale_height)


def test_a_resting_atmosphere_unlike_the_reference_makes_little_wind(monkeypatch):
    """The ICAO atmosphere is exact by construction; this one is 45 K from it at the tropopause."""
    monkeypatch.setattr(cases.Rest, "columns", lambda self, lat, lon: Isothermal(lat, lon))
    state = after(24, "rest", model="sigma").to_xarray()
    speed = np.hypot(state.ua, state.va)
    assert rms(speed) < 0.5 and 0 < speed.max() < 5


def test_forecasts_converge_as_layers_are_added():
    *coarser, finest = (z500(after(24, size=41, model="sigma", sigma__layers=n)) for n in (2, 5, 12, 30))
    errors = [rms(forecast - finest) for forecast in coarser]
    assert errors[0] > 1.5 * errors[1] > 1.5**2 * errors[2] > 0


def test_longer_steps_take_more_implicit_modes():
    counts = [
        simulate("steady-jet", 41, "sigma", run__dt=dt).settings.run.implicit for dt in (60, 450, 1200, 1800)
    ]
    assert counts[0] == 0 and counts == sorted(set(counts))
