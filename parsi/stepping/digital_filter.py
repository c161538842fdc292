"""Digital-filter initialisation, which takes the fast gravity waves out of a starting state.

The model runs backwards without physics and then forwards with it, and each run is filtered in time to give
the state at its middle (Lynch, Giard and Ivanovici 1997).
The filter is a Dolph-Chebyshev window (Lynch 1997).
"""

import numpy as np

from parsi.arrays import Array
from parsi.stepping.leapfrog import Leapfrog


def dolph_weights(half: int, stop_period: float) -> Array:
    """The 2 `half` + 1 weights that best remove all periods shorter than `stop_period` steps."""
    count = 2 * half + 1
    angles = 2 * np.pi * np.arange(count) / count
    chebyshev = np.polynomial.Chebyshev.basis(2 * half)
    response = chebyshev(np.cos(angles / 2) / np.cos(np.pi / stop_period))
    weights = np.fft.fftshift(np.fft.ifft(response).real)
    return weights / weights.sum()


def initialise(stepper: Leapfrog, span: float) -> None:
    """Replace the stepper's state by its filtered self. `span` is the length of each run, in seconds."""
    half = max(round(span / stepper.dt / 2), 2)
    weights = dolph_weights(half, stop_period=2 * half).tolist()
    total = np.empty_like(stepper.levels.now, np.float32)  # ample for a start, and half the memory
    for backwards in True, False:
        np.multiply(stepper.levels.now, weights[0], out=total)
        for weight in weights[1:]:
            stepper.step(backwards)
            stepper.settle()
            for sum_so_far, plane in zip(total, stepper.levels.now, strict=True):
                sum_so_far += weight * plane
        stepper.levels.now[...] = total
        stepper.restart()
