"""The forecast area: an octagon round the pole or a rectangle anywhere on the map."""

from dataclasses import dataclass

import numpy as np

from parsi.arrays import Array
from parsi.constants import ROTATION
from parsi.grid.projection import Projection

OCTAGON_CUT = 42 / 30  # the 1976 grid keeps |i| + |j| <= 42 of 30 rows each side of the pole


@dataclass(frozen=True)
class Points:
    """Places on the map, as arrays of one shape."""

    x: Array
    y: Array
    lat: Array
    lon: Array
    m: Array  # map factor

    @property
    def coriolis(self) -> Array:
        """f, 1/s."""
        return 2 * ROTATION * np.sin(np.radians(self.lat))


@dataclass(frozen=True)
class Domain:
    """`rows` by `columns` height points, `spacing` metres apart on the plane, less the cut corners.

    Row j runs along y and column i along x; the middle of the grid is at `centre` on the plane.
    """

    projection: Projection
    rows: int
    columns: int
    spacing: float
    centre: tuple[float, float] = (0.0, 0.0)
    corner: int = 0  # points cut from each end of the first and last rows

    @classmethod
    def octagon(cls, rows: int, edge: float, projection: Projection) -> "Domain":
        """The octagon whose axes meet the boundary `edge` degrees from the equator, towards the pole."""
        half = rows // 2
        _, reach = Projection().to_plane(edge, 180.0)
        return cls(projection, rows, rows, float(reach) / half, corner=2 * half - round(OCTAGON_CUT * half))

    @classmethod
    def rectangle(
        cls, rows: int, columns: int, lat: float, lon: float, spacing: float, projection: Projection
    ) -> "Domain":
        """The rectangle centred on `lat`, `lon`, where its points are `spacing` metres apart on the earth."""
        x, y = projection.to_plane(lat, lon)
        return cls(
            projection, rows, columns, spacing * float(projection.map_factor(x, y)), (float(x), float(y))
        )

    def x(self, i: Array) -> Array:
        return self.centre[0] + (i - (self.columns - 1) / 2) * self.spacing

    def y(self, j: Array) -> Array:
        return self.centre[1] + (j - (self.rows - 1) / 2) * self.spacing

    def points(self, j: Array, i: Array) -> Points:
        """The places with these indices, which broadcast together and may be fractional."""
        x, y = (np.array(a) for a in np.broadcast_arrays(self.x(i), self.y(j)))
        return Points(x, y, *self.projection.to_sphere(x, y), self.projection.map_factor(x, y))

    def depth(self, j: Array, i: Array) -> Array:
        """How many steps along the axes lie between a point and the edge: 0 on it, negative outside."""
        across, along = np.minimum(j, self.rows - 1 - j), np.minimum(i, self.columns - 1 - i)
        return np.minimum(np.minimum(across, along), across + along - self.corner)

    def row_ends(self) -> tuple[Array, Array]:
        """The first column of each row, and the one after its last."""
        j = np.arange(self.rows)
        first = np.maximum(self.corner - np.minimum(j, self.rows - 1 - j), 0)
        return first, self.columns - first

    @property
    def size(self) -> int:
        """The number of points."""
        return self.rows * self.columns - 2 * self.corner * (self.corner + 1)
