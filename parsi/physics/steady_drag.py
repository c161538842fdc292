"""The wind stage: drags that are worked out at the wind points, and that change only with the step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parsi.arrays import Array
from parsi.compiled import Field, aligned_zeros, kernel, lane, lane_count, lanes, packed
from parsi.parallel.patch import CHUNK, Patch
from parsi.physics.coupling import Columns
from parsi.physics.in_numpy import Call
from parsi.physics.scheme import Scheme
from parsi.physics.variables import TABLES, tables_for
from parsi.stepping.state import Levels
from parsi.stepping.sweep import SPAN


class Rates(NamedTuple):
    """The drag on each plane of wind, 1/s: a value for most of it, and a list of the packs that differ."""

    usual: Field
    first: Field  # the packs of row j are numbers first[j] to first[j + 1]
    places: Field  # (pack, plane | column)
    values: Field  # (pack, lane): what each adds to its plane's usual drag


class Job(NamedTuple):
    state: Levels
    rates: Rates
    timing: Field


@kernel
def apply_drag(job: Job, j: int, start: int, stop: int) -> None:
    """Add the drag on level n - 1 to the prediction."""
    (old, _, new), rates, timing = packed(job)
    span = timing[SPAN]
    for k in range(len(rates.usual)):
        for i in lanes(new, start, stop if rates.usual[k] else start):
            new[k, j, i] -= span * rates.usual[k] * old[k, j, i]
    for n in range(rates.first[j], rates.first[j + 1]):
        if start <= rates.places[n, 1] < stop:
            k, i = rates.places[n, 0], lane(new, rates.places[n, 1])
            new[k, j, i] -= span * rates.values[n, lane(new, 0)] * old[k, j, i]


class SteadyDrag:
    """Its schemes see `orog`, `dt` and the tables of the wind levels. They run in NumPy, and seldom."""

    def __init__(
        self, schemes: Sequence[Scheme], patch: Patch, model: Columns, orography: Sequence[Array]
    ) -> None:
        """`orography` is at the points of u and of v."""
        sigma, interfaces, thickness = model.sigma, model.interfaces, model.wind_thickness
        if len(thickness) > len(sigma):  # the winds are on the layers' tops and bottoms
            sigma, interfaces = interfaces, np.cumsum([0, *thickness]) + 1 - thickness.sum()
        self.schemes, self.patch, self.orography = schemes, patch, orography
        self.tables = tables_for(sigma, interfaces)
        self.reads_dt, self.known = False, dict[float, Rates]()

    def drag(self, height: Array, dt: float) -> Array:
        """As (level, point)."""

        def read(name: str) -> object:
            self.reads_dt |= name == "dt"
            return (self.tables | {"orog": height, "dt": dt})[name]

        total = np.zeros((self.tables["layers"], len(height)))
        for scheme in self.schemes:
            call = Call(scheme, ["orog", "dt", *TABLES], read, (), {"drag": len(total)}, height)
            call.run()
            total += call.changes.get("drag", 0)
        return total

    def rates(self, dt: float) -> Rates:
        """For a prediction over `dt` seconds. The usual drag is that at sea level."""
        if self.known and (dt in self.known or not self.reads_dt):
            return self.known.get(dt) or next(iter(self.known.values()))
        patch, width, usual = self.patch, lane_count(self.patch.dtype), self.drag(np.zeros(1), dt)
        places, values = [np.zeros((0, 3), int)], [np.zeros((0, width))]
        for axis, orography in enumerate(self.orography):
            by_pack = np.where(patch.owned, orography, 0).reshape(len(orography), -1, width)
            rows, packs = np.nonzero(by_pack.any(axis=2))
            for first in range(0, len(rows), CHUNK // width):
                j, pack = rows[first : first + CHUNK // width], packs[first : first + CHUNK // width]
                more = (self.drag(by_pack[j, pack].ravel().astype(float), dt) - usual).reshape(
                    len(usual), -1, width
                )
                k, n = np.nonzero(more.any(axis=2))
                places.append(np.column_stack([j[n], k + axis * len(usual), pack[n] * width]))
                values.append(more[k, n])
        table = np.concatenate(places)
        order, stored = (
            np.argsort(table[:, 0], kind="stable"),
            aligned_zeros((len(table), width), patch.dtype),
        )
        stored[...] = np.concatenate(values)[order]
        starts = np.searchsorted(table[order, 0], np.arange(patch.frame.shape[0] + 1))
        rates = Rates(np.tile(usual[:, 0], 2), starts, np.ascontiguousarray(table[order, 1:]), stored)
        same = [each for each in self.known.values() if all(map(np.array_equal, each, rates))]
        self.known[dt] = [*same, rates][0]
        return self.known[dt]
