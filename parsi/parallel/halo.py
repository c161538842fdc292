"""Halo exchange: one packed message to each rank whose halo overlaps this rank's tile."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.parallel.tiles import Box, Frame
from parsi.parallel.world import World, load_mpi


def halo_of(boxes: Sequence[Box], rank: int, depth: int) -> dict[int, tuple[Box, Box]]:
    """For each neighbour of a rank, the part that it is sent and the part that it sends.

    A halo may be deeper than a tile is wide, so the neighbours are all the ranks within reach.
    """
    mine, reach = boxes[rank], boxes[rank].grown(depth)
    parts = {other: (mine.overlap(box.grown(depth)), box.overlap(reach)) for other, box in enumerate(boxes)}
    return {
        other: both for other, both in parts.items() if other != rank and not all(b.is_empty for b in both)
    }


class Halo:
    """Fills the halo, `depth` points deep, of arrays laid out in `frame` with these leading axes."""

    def __init__(
        self, world: World, boxes: Sequence[Box], frame: Frame, depth: int, leading: tuple[int, ...] = ()
    ) -> None:
        self.world, self.frame = world, frame
        self.outgoing: list[tuple[int, Box, Array]] = []
        self.incoming: list[tuple[int, Box, Array]] = []
        self.requests: list[Any] = []
        for other, parts in halo_of(boxes, world.rank, depth).items():
            for messages, part in zip((self.outgoing, self.incoming), parts, strict=True):
                if not part.is_empty:
                    messages.append((other, part, np.empty((*leading, *part.shape), frame.dtype)))
        self.bytes = sum(buffer.nbytes for _, _, buffer in self.outgoing)
        point_bytes = int(np.prod(leading)) * np.dtype(frame.dtype).itemsize
        self.kind = max(box.j1 for box in boxes), depth, point_bytes  # the first is the grid's rows

    def start(self, array: Array) -> None:
        """Send the tile's rim. Other work, even another exchange, may go on until `finish`."""
        self.world.exchanges[self.kind] += 1
        if self.world.size == 1:
            return
        with self.world.timers("halos"):
            comm = self.world.comm
            self.requests = [comm.Irecv(buffer, other) for other, _, buffer in self.incoming]
            for other, part, buffer in self.outgoing:
                buffer[...] = self.frame.view(array, part)
                self.requests.append(comm.Isend(buffer, other))
            self.world.traffic.update(exchanges=1, messages=len(self.outgoing), bytes=self.bytes)

    def finish(self, array: Array) -> None:
        if self.world.size == 1:
            return
        with self.world.timers("halos"):
            load_mpi().Request.Waitall(self.requests)
            for _, part, buffer in self.incoming:
                self.frame.view(array, part)[...] = buffer

    def exchange(self, array: Array) -> None:
        self.start(array)
        self.finish(array)
