import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parsi.errors import InputError
from parsi.stepping.clock import Clock, dividing_step
from parsi.stepping.digital_filter import dolph_weights


@given(st.lists(st.sampled_from([0.25, 0.5, 1, 3, 6, 72]), min_size=1), st.floats(0.5, 5000))
def test_the_chosen_step_divides_every_interval_and_wastes_little(hours, longest):
    dt = dividing_step([1, *hours], longest)
    assert min(longest, 900) / 2.1 < dt <= longest * (1 + 1e-9)
    for interval in hours:
        assert Clock(None, dt).steps_in(interval, "it") * dt == pytest.approx(3600 * interval, rel=1e-12)


def test_a_step_that_does_not_divide_is_refused_with_one_that_does():
    with pytest.raises(InputError, match="does not divide output.every = 6 h. Use --dt 675"):
        Clock(None, 700).steps_in(6, "output.every")


@given(st.integers(4, 200))
def test_the_filter_passes_slow_waves_and_stops_fast_ones(half):
    weights, steps = dolph_weights(half, 2 * half), np.arange(-half, half + 1)
    response = lambda period: np.cos(2 * np.pi * steps / period[:, None]) @ weights  # noqa: E731
    np.testing.assert_allclose(weights, weights[::-1], atol=1e-12)
    assert weights.sum() == pytest.approx(1)
    assert abs(response(np.linspace(2, 2 * half, 300))).max() < 0.09
    assert response(np.array([24.0 * half])) > 0.98
