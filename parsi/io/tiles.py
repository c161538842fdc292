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


def write_blocks(world: World, path: Path, blocks: Iterable[Block]) -> None:
    """Every rank gives one block for each dataset, in the same order. They are made and written one at a time."""
    if world.size > 1 and is_parallel():
        with h5py.File(path, "r+", driver="mpio", comm=world.comm) as file:
            for name, place, values in blocks:
                dataset = file[name]
                with dataset.collective:
                    dataset[place] = values
    else:
        write_through_root(world, path, blocks)


def write_through_root(world: World, path: Path, blocks: Iterable[Block]) -> None:
    arriving = (each for block in blocks for each in world.in_turn(block))
    with world.together():
        try:
            with writing(path), ExitStack() as stack:
                if world.is_root:  # through a Python file, on which HDF5 takes no lock
                    file = stack.enter_context(h5py.File(stack.enter_context(path.open("r+b")), "r+"))
                for name, place, values in arriving:
                    file[name][place] = values
        except RunError:
            for _ in arriving:  # leave no rank waiting to send
                pass
            raise
