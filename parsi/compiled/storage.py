"""Arrays that packs can be read from."""

import math

import numpy as np
from numpy.typing import DTypeLike

from parsi.arrays import Array

PACK_BYTES = 64  # a cache line, and the widest vector register


def lane_count(dtype: DTypeLike) -> int:
    """How many values a pack holds."""
    return PACK_BYTES // np.dtype(dtype).itemsize


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
    """Zeros that start on a cache line, with slack at both ends for the unused lanes of a shifted pack."""
    size, width = math.prod(shape), lane_count(dtype)
    block = np.full(size + 4 * width, 0, dtype)  # unlike np.zeros, this asks for huge pages in every NumPy
    start = width + -block.ctypes.data % PACK_BYTES // block.itemsize
    return block[start : start + size].reshape(shape)
