"""The vertical transform between levels and implicit modes, which is local to each column.

Modes are taken two at a time, to halve the passes over a row. An odd number is made even with an empty one.
"""

from typing import NamedTuple

import numpy as np

from parsi.compiled import Field, lanes, routine
from parsi.parallel.patch import Patch
from parsi.stepping.modes import Modes
from parsi.stepping.schedule import Row
from parsi.stepping.state import Levels, second_difference

ALPHA, BETA, GAMMA = 0, 1, 2  # a mode's components: its two winds and its geopotential


class Transform(NamedTuple):
    amplitudes: Field  # (mode, component, j, i): second differences before the solve, corrections after it
    projections: Field  # (mode, plane of the state)
    profiles: Field  # likewise
    first_plane: tuple[int, int, int, int]  # of u, of v, of the mass variables, and of what follows them


def make_transform(patch: Patch, modes: Modes, count: int) -> Transform:
    winds, masses = modes.hydrostatic.shape
    projections, profiles = (
        np.pad(np.hstack([wind, wind, mass]), ((0, count % 2), (0, 0))).astype(patch.dtype, order="C")
        for wind, mass in (modes.projections(count), modes.profiles(count))
    )
    first_plane = 0, winds, 2 * winds, 2 * winds + masses
    return Transform(patch.zeros(len(profiles), 3), projections, profiles, first_plane)


@routine
def project(transform: Transform, state: Levels, row: Row) -> None:
    """Step (c): the second time difference of each implicit mode."""
    j, first, amplitudes = row.j, transform.first_plane, transform.amplitudes
    for mode in range(0, len(amplitudes), 2):
        for component in range(3):
            for i in lanes(state.now, row.start, row.stop):
                one, other = 0.0, 0.0
                for k in range(first[component], first[component + 1]):
                    difference = second_difference(state, k, j, i)
                    one += transform.projections[mode, k] * difference
                    other += transform.projections[mode + 1, k] * difference
                amplitudes[mode, component, j, i], amplitudes[mode + 1, component, j, i] = one, other


@routine
def add_corrections(transform: Transform, state: Field, row: Row) -> None:
    """Equations (37) to (39), back on the levels."""
    j, first, amplitudes = row.j, transform.first_plane, transform.amplitudes
    for mode in range(0, len(amplitudes), 2):
        for component in range(3):
            one, other = amplitudes[mode, component, j], amplitudes[mode + 1, component, j]
            for k in range(first[component], first[component + 1]):
                of_one, of_other = transform.profiles[mode, k], transform.profiles[mode + 1, k]
                for i in lanes(state, row.start, row.stop):
                    state[k, j, i] = state[k, j, i] + of_one * one[i] + of_other * other[i]
