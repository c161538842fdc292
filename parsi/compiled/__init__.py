"""The small language that the kernels are written in: Numba functions on packs of adjacent points.

A kernel reads like scalar code, `u[k, j, i + 1] - u[k, j, i]`, but an `i` that comes from `lanes` stands
for a SIMD register of adjacent points and each operation is one vector instruction. So every loop is
vectorised by construction, Python constants do not widen 32-bit arithmetic, and every point goes through
the same instructions wherever a tile's edge falls.
"""

from parsi.compiled.arithmetic import Pack, any_lane, largest_lane, maximum, minimum, sqrt, where
from parsi.compiled.binding import bind
from parsi.compiled.calling import Hook, call, hook_to
from parsi.compiled.decorators import by_class, inline, kernel, routine
from parsi.compiled.fields import (
    Field,
    Lane,
    column,
    lane,
    lanes,
    lanes_in,
    packed,
    prefetch,
    rolling,
    transpose,
)
from parsi.compiled.functions import clip
from parsi.compiled.storage import aligned_zeros, lane_count

__all__ = [
    "Field",
    "Hook",
    "Lane",
    "Pack",
    "aligned_zeros",
    "any_lane",
    "bind",
    "by_class",
    "call",
    "clip",
    "column",
    "hook_to",
    "inline",
    "kernel",
    "lane",
    "lane_count",
    "lanes",
    "lanes_in",
    "largest_lane",
    "maximum",
    "minimum",
    "packed",
    "prefetch",
    "rolling",
    "routine",
    "sqrt",
    "transpose",
    "where",
]
