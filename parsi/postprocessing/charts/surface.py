"""The surface chart: isobars at sea level with their highs and lows, over the rain."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import ndimage

from parsi.arrays import Array
from parsi.postprocessing.charts.basemap import HALO
from parsi.postprocessing.charts.centres import find_centres
from parsi.postprocessing.charts.fields import ISOBARS, Map
from parsi.postprocessing.charts.shading import draw_lines, round_levels, shading_for
from parsi.postprocessing.charts.source import Source
from parsi.postprocessing.charts.views import View

HIGH_GROUND = 1000.0  # m; above it the pressure at sea level is mostly that of made-up air
APART = 0.42  # inches, between marks
MARKS = {1: ("H", "#1f4e9e"), -1: ("L", "#c0281f")}
FAINT = "#9aa3ab"


class SurfaceChart(Map):
    def __init__(self, source: Source, view: View, records: Sequence[int]) -> None:
        super().__init__(source, view, "psl")
        interval = source.interval or ISOBARS
        self.isobars = round_levels(
            *self.span(lambda record: source.read("psl", record), records), 0, interval
        )
        self.title, self.note = "Sea-level pressure", f"Isobars every {interval:g} hPa."
        if "pr" in source.run.variables:
            self.title, self.shading = (
                "Sea-level pressure and rain",
                shading_for(source.look("pr"), 0, 0, None),
            )
        points = np.stack(np.meshgrid(view.x, view.y), -1)
        self.on_map, clear = (
            np.array([view.holds(row, margin) for row in points]) for margin in (-1e-9, 0.03)
        )
        self.high = self.ground(points) > HIGH_GROUND
        self.allowed = clear & ~self.high
        if (self.high & self.on_map).any():
            self.add_note(f"They are faint over ground above {HIGH_GROUND:,.0f} m.")
        if self.shading:
            self.note_taper()

    def ground(self, points: Array) -> Array:
        """The model's, if it was written; otherwise the earth's, unless the case is idealised."""
        from parsi.weather.relief import Relief

        run = self.source.run
        if "orog" in run.variables:
            return self.view.refine(run.read("orog", 0))
        if run.idealised:
            return np.zeros(points.shape[:2])
        return Relief(smoothing=100e3).orography(*self.view.to_sphere(points[..., 0], points[..., 1]))

    def draw(self, axes: Axes, record: int) -> None:
        view = self.view
        if self.shading:
            self.shading.draw(axes, view.x, view.y, view.refine(self.source.read("pr", record)))
        pressure = view.refine(self.source.read("psl", record))
        faint = np.where(ndimage.binary_dilation(self.high, iterations=2), pressure, np.nan)
        mostly_high = self.high[self.on_map].mean() > 0.4
        draw_lines(axes, view.x, view.y, faint, self.isobars, 2 * mostly_high, colors=FAINT, linewidths=0.5)
        draw_lines(axes, view.x, view.y, np.where(self.high, np.nan, pressure), self.isobars)
        self.mark_centres(axes, pressure)

    def mark_centres(self, axes: Axes, pressure: Array) -> None:
        view, labels = self.view, list(axes.texts)
        apart = APART * view.x.size / (axes.bbox.width / axes.figure.dpi)
        for j, i, sign in find_centres(pressure, self.on_map, self.allowed, round(apart)):
            (letter, colour), place = MARKS[sign], (view.x[i], view.y[j])
            style: Any = {"color": colour, "ha": "center", "path_effects": HALO, "zorder": 4}
            axes.text(*place, letter, fontsize=12, fontweight="bold", va="baseline", **style)
            axes.text(*place, f"\n{pressure[j, i]:.0f}", fontsize=7, va="center", linespacing=1.7, **style)
            for label in labels:
                if np.hypot(*np.subtract(label.get_position(), place)) < 0.6 * apart * view.spacing:
                    label.set_visible(False)
