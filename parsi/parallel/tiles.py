"""Cutting the domain into one rectangular tile a rank, and laying a tile out in memory."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from parsi.arrays import Array
from parsi.compiled.storage import aligned_zeros, lane_count
from parsi.errors import InputError
from parsi.grid.domain import Domain

FEWEST_POINTS = 16  # to a tile, on average
IMBALANCE = 1.1  # the largest tile over the mean, where that can be had
SEARCH_BUDGET = 2000  # cuts tried in looking for it
FLATNESS = 1.25  # a square's side over a band's height: long rows fill their packs, and hide more of the halo
SMALL = 32  # points a side; smaller tiles are square, so that the solver's deep halos cross the fewest
LARGE = 150  # and so are larger ones, whose rows are long anyway: their arrays then waste the least memory

# Where a variable sits: whether it is half a cell along y, and along x, from the height point.
Stagger = tuple[int, int]
CENTRE, X_FACE, Y_FACE, CORNER = (0, 0), (0, 1), (1, 0), (1, 1)


class Box(NamedTuple):
    """Rows j0 <= j < j1 and columns i0 <= i < i1 of the whole grid."""

    j0: int
    j1: int
    i0: int
    i1: int

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.j1 - self.j0, 0), max(self.i1 - self.i0, 0)

    @property
    def is_empty(self) -> bool:
        return 0 in self.shape

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.j0, self.j1), slice(self.i0, self.i1)

    def grown(self, by: int) -> "Box":
        return Box(self.j0 - by, self.j1 + by, self.i0 - by, self.i1 + by)

    def overlap(self, other: "Box") -> "Box":
        return Box(
            max(self.j0, other.j0), min(self.j1, other.j1), max(self.i0, other.i0), min(self.i1, other.i1)
        )

    def holds(self, j: Array, i: Array) -> Array:
        return (self.j0 <= j) & (j < self.j1) & (self.i0 <= i) & (i < self.i1)

    def coarsened(self) -> "Box":
        """The box's even rows and columns, numbered on a grid twice as coarse."""
        return Box(*((index + 1) // 2 for index in self))


@dataclass(frozen=True)
class Frame:
    """The arrays that hold a box with `margin` points all round, in rows of whole packs."""

    box: Box
    margin: int
    dtype: DTypeLike = np.float64
    lead: int = 0  # unused columns before the first margin

    @cached_property
    def shape(self) -> tuple[int, int]:
        """Odd numbers of rows and of packs in a row spread neighbouring rows and levels over the cache."""
        rows, columns = self.box.grown(self.margin).shape
        width = lane_count(self.dtype)
        return rows | 1, (-(-(columns + self.lead) // width) | 1) * width

    @cached_property
    def origin(self) -> tuple[int, int]:
        """The row and column in the whole grid of the arrays' first element."""
        return self.box.j0 - self.margin, self.box.i0 - self.margin - self.lead

    @property
    def j(self) -> Array:
        """The row in the whole grid of each array row, as a column vector."""
        return np.arange(self.shape[0])[:, None] + self.origin[0]

    @property
    def i(self) -> Array:
        """The column in the whole grid of each array column."""
        return np.arange(self.shape[1]) + self.origin[1]

    def zeros(self, *leading: int) -> Array:
        return aligned_zeros((*leading, *self.shape), self.dtype)

    def view(self, array: Array, box: Box | None = None) -> Array:
        """The part of an array that holds a box, by default the frame's own."""
        j0, j1, i0, i1 = box or self.box
        j, i = self.origin
        return array[..., j0 - j : j1 - j, i0 - i : i1 - i]

    def within(self, distance: int) -> Array:
        """True on the box and up to `distance` points from it."""
        return self.box.grown(distance).holds(self.j, self.i)

    def row_ranges(self, wanted: Array, whole_packs: bool = True) -> Array:
        """For each array row, the start and stop of the columns that cover the wanted points."""
        width = lane_count(self.dtype) if whole_packs else 1
        start, stop = wanted.argmax(axis=1), wanted.shape[1] - wanted[:, ::-1].argmax(axis=1)
        return np.stack([start // width, -(-stop // width)], axis=1) * width * wanted.any(axis=1)[:, None]


def most_ranks(domain: Domain) -> int:
    return max(domain.size // FEWEST_POINTS, 1)


def points_in(domain: Domain, box: Box) -> tuple[Array, Array]:
    """How many of the domain's points lie in each row of a box, and in each column."""
    first, last = (np.clip(end[box.j0 : box.j1], box.i0, box.i1) - box.i0 for end in domain.row_ends())
    starts, stops = (np.bincount(end, minlength=box.shape[1] + 1) for end in (first, last))
    return last - first, np.cumsum(starts - stops)[:-1]


def partition(domain: Domain, ranks: int) -> list[Box]:
    """One box for each rank, with nearly equal numbers of the domain's points, by recursive bisection."""
    if ranks > most_ranks(domain):
        raise InputError(
            f"{ranks} ranks are too many for a grid of {domain.size} points: "
            f"at most {most_ranks(domain)} fit. "
            "Use fewer ranks or a larger --size."
        )
    whole, budget = Box(0, domain.rows, 0, domain.columns), iter(range(SEARCH_BUDGET + 2 * ranks))
    balanced = bisect(domain, whole, ranks, IMBALANCE * domain.size / ranks, budget)
    return balanced or bisect(domain, whole, ranks, domain.size, itertools.count())


def bisect(domain: Domain, box: Box, ranks: int, most: float, budget: Iterator[int]) -> list[Box]:
    """Tiles of at most `most` points, or none if they are not found within the budget.

    The box is cut into bands as high as a tile is wide, and then each band into tiles. The best cut nearly
    always leads to them. Only small tiles, where one row matters, need the others.
    """
    by_row, by_column = points_in(domain, box)
    rows, columns = np.flatnonzero(by_row).tolist(), np.flatnonzero(by_column).tolist()
    box = Box(box.j0 + rows[0], box.j0 + rows[-1] + 1, box.i0 + columns[0], box.i0 + columns[-1] + 1)
    if ranks == 1:
        return [box]
    by_row, by_column = by_row[rows[0] : rows[-1] + 1], by_column[columns[0] : columns[-1] + 1]
    side = (by_row.sum() / ranks) ** 0.5
    bands = min(round(len(rows) / side * (FLATNESS if SMALL < side < LARGE else 1)), ranks)
    below = by_row[: len(by_row) * (bands // 2) // bands].sum() / by_row.sum() if bands > 1 else 0.5
    sides = [("j", by_row, min(max(round(below * ranks), 1), ranks - 1)), ("i", by_column, ranks // 2)]
    for axis, counts, wanted in sides if bands > 1 else sides[::-1]:
        for at, share in best_cuts(counts, ranks, wanted, most):
            if next(budget, None) is None:
                return []
            cut = getattr(box, f"{axis}0") + at
            first = bisect(domain, box._replace(**{f"{axis}1": cut}), share, most, budget)
            second = first and bisect(domain, box._replace(**{f"{axis}0": cut}), ranks - share, most, budget)
            if second:
                return first + second
    return []


def best_cuts(counts: Array, ranks: int, share: int, most: float) -> list[tuple[int, int]]:
    """The best balanced ways to cut lines of points in two, with about `share` ranks for the first part.

    Each is the lines, and the ranks, of that part.
    """
    total = np.cumsum(counts)
    below = total[:-1, None]
    shares = share + np.array([0, 1, -1, 2, -2])[: 1 + 2 * min(ranks // 16, 2)]
    shares = shares[(shares > 0) & (shares < ranks)]
    load = np.maximum(below / shares, (total[-1] - below) / (ranks - shares))
    best = np.unravel_index(np.argsort(load, axis=None, kind="stable")[:3], load.shape)
    return [(int(at) + 1, int(shares[n])) for at, n in zip(*best, strict=True) if load[at, n] <= most]
