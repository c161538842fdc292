"""The compiled parts of the multigrid: operator, smoother and transfers.

The operator is A x = x - g (sum of four neighbours). g is zero at prescribed points, where x stays zero.
`ranges[j]` holds the packs of row j in which g is not zero. Nothing here sums across points, so no result
depends on how the grid is cut into tiles.
"""

from parsi.compiled import Field, Lane, Pack, inline, kernel, lanes, largest_lane, maximum, packed, where

Offsets = tuple[int, int, int, int]  # (dj, di) of two neighbours; the other two are opposite them


@inline
def neighbour_sum(x: Field, stencil: Offsets, j: int, i: Lane) -> Pack:
    ja, ia, jb, ib = stencil
    return (x[j + ja, i + ia] + x[j - ja, i - ia]) + (x[j + jb, i + ib] + x[j - jb, i - ib])


@kernel
def multiply(
    x: Field,
    y: Field,
    b: Field,
    g: Field,
    stencil: Offsets,
    ranges: Field,
    rows: tuple[int, int],
    owned: Field,
) -> float:
    """y = A x on the tile's own rows and `owned` columns. Returns the largest |b - y| there."""
    x, y, b, g, ranges, owned = packed((x, y, b, g, ranges, owned))
    largest = 0.0
    for j in range(len(x)):
        for i in lanes(x, 0, len(owned)):
            y[j, i] = 0.0
        if rows[0] <= j < rows[1]:
            for i in lanes(x, ranges[j, 0], ranges[j, 1]):
                product = where(owned[i] > 0, x[j, i] - g[j, i] * neighbour_sum(x, stencil, j, i), 0.0)
                y[j, i] = product
                largest = maximum(abs(b[j, i] - product), largest)
    return largest_lane(largest)


@kernel
def smooth(
    x: Field,
    spare: Field,
    b: Field,
    g: Field,
    stencil: Offsets,
    ranges: Field,
    rows: tuple[int, int],
    weights: Field,
) -> None:
    """An even number of weighted Jacobi sweeps, in one pass over memory.

    Each sweep trails the one before by the stencil's reach. Each also covers less of the halo, so one deep
    exchange serves them all.
    """
    x, spare, b, g, ranges, weights = packed((x, spare, b, g, ranges, weights))
    reach, last = max(stencil[0], stencil[2]), len(weights) - 1
    for front in range(rows[0] - last * reach, rows[1] + last * reach):
        source, target = x, spare
        for sweep in range(last + 1):
            j, weight = front - sweep * reach, weights[sweep]
            if j >= rows[0] - (last - sweep) * reach:
                for i in lanes(x, ranges[j, 0], ranges[j, 1]):
                    jacobi = b[j, i] + g[j, i] * neighbour_sum(source, stencil, j, i)
                    target[j, i] = source[j, i] + weight * (jacobi - source[j, i])
            source, target = target, source


@kernel
def restrict(
    fine: Field, coarse: Field, g: Field, box: tuple[int, int, int, int], shift: tuple[int, int]
) -> None:
    """Full weighting into `box` of the coarse array, whose (j, i) lies on (2j, 2i) + `shift` of the fine one.

    Each level's equation is divided by its own diagonal; 1 + 12 g is the ratio of the two.
    """
    fine, coarse, g = packed((fine, coarse, g))
    for j in range(box[0], box[1]):
        south, middle, north = fine[2 * j + shift[0] - 1], fine[2 * j + shift[0]], fine[2 * j + shift[0] + 1]
        for i in range(box[2], box[3]):
            total = along_row(south, 2 * i + shift[1]) + along_row(north, 2 * i + shift[1])
            total += 2 * along_row(middle, 2 * i + shift[1])
            coarse[j, i] = total * (1 + 12 * g[j, i]) / 16 if g[j, i] > 0 else 0.0


@inline
def along_row(row: Field, i: int) -> float:
    return row[i - 1] + 2 * row[i] + row[i + 1]


@kernel
def interpolate(coarse: Field, fine: Field, g: Field, shift: tuple[int, int]) -> None:
    """Bilinear interpolation to the whole fine array, halo included."""
    coarse, fine, g = packed((coarse, fine, g))
    first, odd = -shift[1] // 2, shift[1] & 1
    for j in range(len(fine)):
        south, north = coarse[(j - shift[0]) // 2], coarse[(j - shift[0] + 1) // 2]
        for n in range(len(fine[j]) // 2):
            west, east = south[first + n] + north[first + n], south[first + n + 1] + north[first + n + 1]
            between = 0.25 * (west + east)
            fine[j, 2 * n] = (between if odd else 0.5 * west) if g[j, 2 * n] > 0 else 0.0
            fine[j, 2 * n + 1] = (0.5 * east if odd else between) if g[j, 2 * n + 1] > 0 else 0.0
