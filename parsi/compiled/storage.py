"""Arrays that packs can be read from."""

import ctypes
import math

import numpy as np
from llvmlite.binding import get_host_cpu_features
from numpy.typing import DTypeLike

from parsi.arrays import Array
from parsi.compiled.pages import allocate

LINE_BYTES = 64  # of the cache
# One vector register. Wider packs gain nothing, and waste more at the ends of a small tile's rows.
PACK_BYTES = 64 if get_host_cpu_features().get("avx512f") else 32


def lane_count(dtype: DTypeLike) -> int:
    """How many values a pack holds."""
    return PACK_BYTES // np.dtype(dtype).itemsize


def release_freed_memory() -> None:
    """Give the system back what the temporary arrays of the set-up took. glibc would keep it for later."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
    """Zeros that start on a cache line, with slack at both ends for the unused lanes of a shifted pack."""
    size = int(math.prod(shape)) * np.dtype(dtype).itemsize
    block = allocate(size + 4 * LINE_BYTES)
    block[:], start = 0, LINE_BYTES + -block.ctypes.data % LINE_BYTES
    return block[start : start + size].view(dtype).reshape(shape)
