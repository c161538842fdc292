"""Choosing the levels of colours and contours, and drawing them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap

from parsi.arrays import Array
from parsi.errors import InputError
from parsi.postprocessing.charts.looks import OWN, POTENTIAL, RAIN, SIGNED, Look
from parsi.postprocessing.pictures import INK

SPIKES = 0.005  # the share of a spiky field's points that may lie beyond each end of its colours
MOST_BANDS = 100


class Shading:
    """Bands of colour between levels, and the key to them."""

    def __init__(self, levels: Array, colours: Colormap, label: str, extend: Any = "neither") -> None:
        self.levels, self.label, self.extend = levels, label, extend
        self.key = ScalarMappable(BoundaryNorm(levels, colours.N, extend=extend), colours)

    def draw(self, axes: Axes, x: Array, y: Array, field: Array) -> None:
        if self.extend == "neither":  # so that no value is left white for lying on an end of the scale
            margin = 1e-6 * (self.levels[1] - self.levels[0])
            field = field.clip(self.levels[0] + margin, self.levels[-1] - margin)
        style = {"cmap": self.key.cmap, "norm": self.key.norm, "extend": self.extend}
        axes.contourf(x, y, field, self.levels, zorder=1, **style)

    def draw_key(self, axes: Axes) -> None:
        ticks, step = self.levels, np.diff(self.levels).min()
        marked = np.union1d(ticks, np.clip(0, ticks[0], ticks[-1]))  # zero may lie inside a band
        while sum(len(f"{level:g}") + 2 for level in ticks) > 76:
            step *= 2
            ticks = multiples(marked, step)
        style = {"label": self.label, "ticks": ticks, "format": "%g", "extend": self.extend}
        axes.figure.colorbar(self.key, axes, orientation="horizontal", **style).minorticks_off()


def span(fields: Iterable[Array], beyond: float = 0.0) -> tuple[float, float]:
    """The range of the fields, less a share of each `beyond` either end; widened if they are uniform."""
    present = (field[np.isfinite(field)] for field in fields)
    quantiles = np.array([np.quantile(each, [0, beyond, 1 - beyond, 1]) for each in present if each.size])
    for low, high in (quantiles[:, ends].T for ends in ([1, 2], [0, 3]) if quantiles.size):
        if high.max() - low.min() > 1e-7 * abs(high.max()):
            return float(low.min()), float(high.max())
    value = float(quantiles.mean()) if quantiles.size else 0.0
    return value - (abs(value) / 100 if value else 0), value + (abs(value) / 100 or 1)


def round_levels(low: float, high: float, bands: int, interval: float | None = None) -> Array:
    """Multiples of the interval that cover a range; with none, about so many bands."""
    if interval is None:
        power = 10.0 ** math.floor(math.log10((high - low) / bands))
        interval = next(
            power * step for step in (1, 2, 4, 5, 10) if power * step * bands >= 0.999 * (high - low)
        )
    elif (high - low) / interval > MOST_BANDS:
        raise InputError(
            f"An interval of {interval:g} would give {(high - low) / interval:.0f} contours from {low:.4g} "
            f"to {high:.4g}. Give a larger --interval."
        )
    first, last = math.floor(low / interval + 1e-9), math.ceil(high / interval - 1e-9)
    return interval * np.arange(first, max(last, first + 1) + 1)


def multiples(levels: Array, step: float) -> Array:
    return levels[np.abs(levels / step - np.rint(levels / step)) < 1e-6]


def shading_for(look: Look, low: float, high: float, interval: float | None, signed: bool = False) -> Shading:
    """Symmetric about zero for a signed field, and open at the ends for a spiky one."""
    if look.steps and not signed and interval is None:
        label = "mean precipitation, " * (look.colours is RAIN) + look.unit
        return Shading(np.array(look.steps, float), look.colours, label, "max")
    both_signs = (look.colours is POTENTIAL or look.colours is OWN) and min(-low, high) > 0.3 * max(
        -low, high
    )
    extend = "both" if look.spiky else "neither"
    if signed or both_signs or look.colours is SIGNED:
        levels = round_levels(0, max(-low, high), 12, interval)
        return Shading(np.r_[-levels[:0:-1], levels[1:]], SIGNED, look.unit, extend)
    colours = look.colours.reversed() if look.colours is POTENTIAL and -low > high else look.colours
    return Shading(round_levels(low, high, 22, interval), colours, look.unit, extend)


def steep_shading(look: Look, top: float) -> Shading:
    """In steps of 1, 2, 5, for a signed field whose weak features matter beside its strong ones."""
    steps = np.outer(10.0 ** np.arange(-3, 1), [1, 2, 5]).ravel() * 10.0 ** math.floor(math.log10(top))
    levels = steps[steps <= 1.5 * top][-5:]
    return Shading(np.r_[-levels[::-1], levels], SIGNED, look.unit, "both")


def draw_lines(
    axes: Axes, x: Array, y: Array, field: Array, levels: Array, labelled: int = 2, **style: Any
) -> None:
    """Contours, with every so many labelled; or each, if there are few."""
    present = field[np.isfinite(field)]
    if count := present.size and ((levels > present.min()) & (levels < present.max())).sum():
        style = {"colors": INK, "linewidths": 0.6, "linestyles": "solid", "zorder": 2, **style}
        lines = axes.contour(x, y, field, levels, **style)
        if labelled:
            named = (
                levels
                if labelled == 1 or count < 7
                else multiples(levels, labelled * (levels[1] - levels[0]))
            )
            axes.clabel(lines, named, fmt="%g", fontsize=6.5, inline_spacing=2, zorder=3)
