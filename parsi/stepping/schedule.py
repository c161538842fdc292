"""The order in which one sweep visits the rows of a tile.

As in 1976, a step is a single pass over the state. The sweep completes a row of the last step, diagnoses the
row behind it and predicts the row behind that, so each row is fetched from memory once. A wide tile is swept
in strips narrow enough for those rows to stay in cache, and the empty corners are left out.
"""

from typing import NamedTuple

import numpy as np

from parsi.arrays import Array
from parsi.compiled import Field, inline, lane_count
from parsi.parallel.patch import CENTRE, Patch

PREDICT, DIAGNOSE, COMPLETE = 0, 1, 2  # each stage works this many rows ahead of the prediction
RING = 4  # rows kept of what is diagnosed
STRIP_BYTES = 40_000  # in one row of a strip, over all planes; about a dozen such rows are in use at once


class Row(NamedTuple):
    """Columns `start` to `stop`, in whole packs, of array row `j`."""

    j: int
    start: int
    stop: int


@inline
def task(schedule: Field, n: int) -> tuple[int, Row]:
    """The stage and the row of a schedule's entry."""
    return schedule[n, 0], Row(schedule[n, 1], schedule[n, 2], schedule[n, 3])


def make_schedule(patch: Patch, planes: int, boxes: bool = False) -> Array:
    """Entries of (stage, j, start, stop) for a state with this many planes.

    `boxes`: the winds sit at corners, where on a diagonal a free one may be stored with an edge point.
    """
    frame, width = patch.frame, lane_count(patch.dtype)
    packs = frame.shape[1] // width
    strips = max(round(frame.shape[1] * planes * patch.dtype.itemsize / STRIP_BYTES), 1)
    cuts = np.unique(np.linspace(0, packs, strips + 1).round().astype(int)) * width

    predicted = patch.owned & (patch.depths(CENTRE)[0] >= (0 if boxes else 1))
    completed = frame.row_ranges(patch.inside)
    entries = []
    for start, stop in zip(cuts[:-1], cuts[1:], strict=True):
        strip = np.zeros_like(predicted)
        strip[:, start:stop] = predicted[:, start:stop]
        ranges = {
            # A prediction reads a little beyond its strip, so completion runs one pack further east.
            COMPLETE: completed.clip(start and start + width, stop + width),
            DIAGNOSE: frame.row_ranges(with_neighbours(strip)),
            PREDICT: frame.row_ranges(strip),
        }
        tasks = [(stage, j, *ends) for stage in ranges for j, ends in enumerate(ranges[stage].tolist())]
        entries += sorted((t for t in tasks if t[2] < t[3]), key=lambda t: t[1] - t[0])
    return np.array(entries, dtype=np.int64).reshape(-1, 4)


def with_neighbours(points: Array) -> Array:
    """The points and the eight round each. None of them may be on the rim of the array."""
    along = points | np.roll(points, 1, axis=1) | np.roll(points, -1, axis=1)
    return along | np.roll(along, 1, axis=0) | np.roll(along, -1, axis=0)
