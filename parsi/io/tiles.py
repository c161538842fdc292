"""Writing every rank's tile into datasets that already have their space."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from parsi.arrays import Array
from parsi.errors import RunError
from parsi.io.hdf5 import h5py, is_parallel
from parsi.io.transaction import writing
from parsi.parallel.world import World

Block = tuple[str, tuple[Any, ...], Array]  # a dataset's name, a place in it, and the values
LONGEST_PATH = 220  # Open MPI 4 adds to it in a buffer of 256 bytes, unchecked
CHUNK_CACHE = 2**24  # bytes; HDF5 writes a chunk that does not fit in it row by row


def obstacle(path: Path) -> str:
    """Why the ranks cannot write this file together; empty if they can."""
    if not is_parallel():
        return "This h5py is not built for MPI (see `parsi doctor`)"
    if ":" in str(path):  # ROMIO takes what comes before it for the name of a file system
        return "MPI-IO misreads a path with a colon in it"
    if len(bytes(path)) > LONGEST_PATH:
        return f"MPI-IO is not safe with a path of over {LONGEST_PATH} bytes"
    return ""


def write_blocks(world: World, path: Path, blocks: Iterable[Block]) -> None:
    """Every rank gives a block for each dataset, in one order. They are made and written one at a time."""
    if world.size > 1 and not obstacle(path):
        write_collectively(world, path, blocks)
    else:
        write_through_root(world, path, blocks)


def write_collectively(world: World, path: Path, blocks: Iterable[Block]) -> None:
    with writing(path):
        file = h5py.File(path, "r+", driver="mpio", comm=world.comm)
        for name, place, values in blocks:
            dataset = file[name]
            with dataset.collective:
                dataset[place] = values
        file.close()  # not after a failure: closing is collective, and a rank that failed alone would hang


def write_through_root(world: World, path: Path, blocks: Iterable[Block]) -> None:
    arriving = (each for block in blocks for each in world.in_turn(block))
    with world.together():
        try:
            with writing(path), ExitStack() as stack:
                if world.is_root:  # through a Python file, on which HDF5 takes no lock
                    raw = stack.enter_context(path.open("r+b"))
                    file = stack.enter_context(h5py.File(raw, "r+", rdcc_nbytes=CHUNK_CACHE))
                for name, place, values in arriving:
                    file[name][place] = values
        except RunError:
            for _ in arriving:  # leave no rank waiting to send
                pass
            raise
