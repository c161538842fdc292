"""Memory on huge pages, for arrays that are too small to get their own.

A step on a small tile passes over some dozens of such arrays. On ordinary pages they overflow the processor's
table of addresses, and fall unevenly in its cache. That costs a few per cent of the step.
"""

import mmap
import threading
import weakref
from contextlib import suppress
from functools import cache

import numpy as np

from parsi.arrays import Array

SHARED_SIZES = range(2**15, 2**22)  # bytes; NumPy asks for huge pages for any larger array
POOL_BYTES = 2**25  # of which only the part that has been used takes up memory


class Pool:
    def __init__(self) -> None:
        self.memory, self.lock = mmap.mmap(-1, POOL_BYTES, mmap.MAP_PRIVATE), threading.Lock()
        with suppress(AttributeError, OSError):  # a system without them
            self.memory.madvise(mmap.MADV_HUGEPAGE)
        self.lent: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()  # by their offsets

    def lend(self, size: int) -> Array | None:
        """The first gap of so many bytes, if there is one. It is free again once no array refers to it."""
        with self.lock:
            start = 0
            for offset, block in sorted(self.lent.items()):
                if offset - start >= size:
                    break
                start = offset + len(block)
            if start + size > POOL_BYTES:
                return None
            self.lent[start] = block = np.frombuffer(self.memory, np.uint8, size, start)
            return block


@cache
def pool() -> Pool:
    return Pool()


def allocate(size: int) -> Array:
    """So many bytes, with no particular values."""
    block = pool().lend(size) if size in SHARED_SIZES else None
    return np.empty(size, np.uint8) if block is None else block
