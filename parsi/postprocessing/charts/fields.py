"""Maps of one field, and of the wind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from parsi.arrays import Array
from parsi.postprocessing.charts.looks import WIND
from parsi.postprocessing.charts.shading import (
    SPIKES,
    Shading,
    draw_lines,
    round_levels,
    shading_for,
    span,
    steep_shading,
)
from parsi.postprocessing.charts.source import Chart, Source
from parsi.postprocessing.charts.views import View
from parsi.postprocessing.forecast import HPA
from parsi.postprocessing.pictures import INK

ISOBARS = 4.0  # hPa apart
TROPOPAUSE = np.array([-2.0, 2.0])  # PVU
OF_DIVERGENCE = ("wap", "div")  # which are not weather where a boundary prescribes or relaxes the wind
ARROWS = 27  # across the map
ROCK = "#b9b4ab"


def usual_interval(name: str, pressure: float, low: float, high: float) -> float | None:
    """That of a forecaster's charts; none if there is no such habit, or it does not suit these heights."""
    if name == "zg":
        interval = 120.0 if pressure <= 300 * HPA else 60.0 if pressure < 700 * HPA else 30.0
        return interval if 8 <= (high - low) / interval <= 30 else None
    return ISOBARS if name == "psl" else None


class Map(Chart):
    def __init__(self, source: Source, view: View, name: str) -> None:
        self.source, self.view, self.name = source, view, name
        run = source.run
        self.may_be_buried = name != "zg" and run.levels(name).size > 0 and "ps" in run.variables

    def buried(self, record: int) -> Array:
        """How far the level is under the ground, Pa. Its values there are extrapolated."""
        if not self.may_be_buried or self.source.pressure >= 1000 * HPA:  # which would hide every low
            return np.full(self.view.shown.shape, -1.0)
        return self.source.pressure - self.source.run.read("ps", record)

    def span(self, fields: Any, records: Sequence[int], spiky: bool = False) -> tuple[float, float]:
        """Of `fields(record)` where it can be seen; if it is spiky, without its boundary and spikes."""
        shown = self.view.shown & (self.source.interior if spiky else True)
        return span((fields(each)[shown & ~(self.buried(each) > 0)] for each in records), SPIKES * spiky)

    def add_note(self, words: str) -> None:
        self.note = f"{self.note} {words}".strip()

    def note_ground(self, records: Sequence[int]) -> None:
        if any((self.buried(each)[self.view.shown] > 0).any() for each in records):
            self.add_note("Grey: under the ground.")

    def note_taper(self) -> None:
        """For a chart of rain, where the dry edge could be taken for weather."""
        settings = self.source.run.settings
        if settings.get("physics.taper") and settings.get("boundary.rows"):
            self.add_note("Rain is tapered near the edge.")

    def cover_ground(self, axes: Axes, record: int) -> None:
        if ((depth := self.buried(record)) > 0).any():
            axes.contourf(
                self.view.x, self.view.y, self.view.refine(depth), [0, 1e9], colors=[ROCK], zorder=1.4
            )


class FieldChart(Map):
    """Any one field in bands of colour, with contours for height and pressure."""

    shading: Shading

    def __init__(self, source: Source, view: View, records: Sequence[int], name: str) -> None:
        super().__init__(source, view, name)
        look, difference = source.look(name), source.minus is not None
        self.title = source.title(name, look.title)
        low, high = self.span(lambda record: source.read(name, record), records, look.spiky)
        interval = source.interval or (
            None if difference else usual_interval(name, source.pressure, low, high)
        )
        self.shading = shading_for(look, low, high, interval, signed=difference)
        if name in OF_DIVERGENCE and not interval:
            self.shading = steep_shading(look, max(-low, high))
        self.lines = np.empty(0)
        if name in ("zg", "psl") and not difference:
            self.lines = self.shading.levels
            self.note = (
                f"{'Isobars' if name == 'psl' else 'Contours'} every {np.diff(self.lines)[0]:g} {look.unit}."
            )
        elif look.unit == "PVU" and not difference and max(-low, high) > TROPOPAUSE[1]:
            self.lines, self.note = TROPOPAUSE, "The line is the tropopause, 2 PVU."
        elif name in OF_DIVERGENCE and (source.run.inside & ~source.interior).any():
            self.note = "The boundary zone is left blank."
        elif name == "pr":
            self.note_taper()
        self.note_ground(records)

    def draw(self, axes: Axes, record: int) -> None:
        view, field = self.view, self.source.read(self.name, record)
        field = view.refine(field * self.source.interior if self.name in OF_DIVERGENCE else field)
        self.shading.draw(axes, view.x, view.y, field)
        self.cover_ground(axes, record)
        draw_lines(axes, view.x, view.y, field, self.lines, labelled=0 if self.lines is TROPOPAUSE else 2)


class WindChart(Map):
    """Wind speed in colour, with arrows."""

    shading: Shading

    def __init__(self, source: Source, view: View, records: Sequence[int]) -> None:
        super().__init__(source, view, "ua")
        self.title = source.title("ua", "wind")
        _, self.top = self.span(lambda record: np.hypot(*self.components(record)), records)
        self.shading = Shading(round_levels(0, self.top, 14, source.interval), WIND, "m/s")
        self.note_ground(records)

    def components(self, record: int) -> tuple[Array, Array]:
        return self.view.along_axes(self.source.read("ua", record), self.source.read("va", record))

    def draw(self, axes: Axes, record: int) -> None:
        view = self.view
        u, v = map(view.refine, self.components(record))
        speed = np.hypot(u, v)
        self.shading.draw(axes, view.x, view.y, speed)
        self.cover_ground(axes, record)
        gap = max(round(u.size**0.5 / ARROWS), 1)
        some = slice(gap // 2, None, gap)
        # Length grows as the root of the speed, so that light winds still show their direction.
        stretch = 1.5 * gap * view.spacing / np.sqrt(np.maximum(speed, 1e-30) * self.top)
        arrows = (u * stretch)[some, some], (v * stretch)[some, some]
        style: Any = {"scale": 1, "scale_units": "xy", "pivot": "middle", "headwidth": 4, "color": INK}
        width = 0.0021 * (view.height / view.width) ** 0.5
        axes.quiver(view.x[some], view.y[some], *arrows, width=width, zorder=1.3, **style)
