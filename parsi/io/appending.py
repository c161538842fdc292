"""Adding records to a forecast file while the model steps on.

A record is added in three moves, and the file opens after each: space for it appears, with a missing time;
the ranks write its fields and wait until they are on the disk; its time is written. So a record with a time
is whole, and one without is not data. The wait is left to a thread, which makes no MPI or HDF5 call.
"""

import errno
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import chain, count, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parsi.arrays import Array
from parsi.io.hdf5 import h5py
from parsi.io.tiles import LOST_DATA, WRITE_FAILED, Writer, drain
from parsi.io.transaction import BufferedFile, open_through, write_all, writing
from parsi.parallel.world import load_mpi

Band = tuple[str, int, Array]  # a variable's name, the first row, and its values on whole rows at one time


class Chunks(NamedTuple):
    """Where one record of a variable lies in the file. A chunk holds all levels."""

    rows: int  # in each
    columns: int  # fewer than the grid's only in large files of version 1
    addresses: dict[tuple[int, int], int]  # by the first row and column

    def pieces(self, first_row: int, values: Array) -> Iterator[tuple[int, Array]]:
        """The parts of a band that are contiguous in the file, with their addresses."""
        values, row_bytes = values.reshape(-1, *values.shape[-2:]), self.columns * values.itemsize
        for (row, column), address in self.addresses.items():
            start, stop = max(row, first_row), min(row + self.rows, first_row + values.shape[1])
            if start < stop:
                part = values[:, start - first_row : stop - first_row, column : column + self.columns]
                if short := self.columns - part.shape[2]:
                    part = np.pad(part, [(0, 0), (0, 0), (0, short)])
                part, first = np.ascontiguousarray(part), address + (start - row) * row_bytes
                yield from zip(
                    count(first, self.rows * row_bytes), [part] if stop - start == self.rows else part
                )


class Structure:
    """The file's datasets, which one rank keeps open in h5py to make room in them."""

    def __init__(self, buffered: BufferedFile, file: Any, names: Sequence[str]) -> None:
        self.buffered, self.file = buffered, file
        self.datasets = {name: file[name].id for name in ("time", "time_bnds", *names) if name in file}
        self.chunk_shapes = {name: file[name].chunks for name in names}
        self.shapes = {name: dataset.shape for name, dataset in self.datasets.items()}  # h5py's query is slow
        self.one_value = h5py.h5s.create_simple((1,))
        # Each is read in its own type, since HDF5 sets up a large buffer for any conversion.
        self.cells = {
            name: (np.zeros(1, each.dtype), each.get_type()) for name, each in self.datasets.items()
        }

    def find(self, name: str, *index: int) -> tuple[int, float]:
        """The address of a value, and the value. HDF5's own query takes longer as the file grows."""
        dataset, (value, kind) = self.datasets[name], self.cells[name]
        space, self.buffered.last_read = dataset.get_space(), None
        space.select_hyperslab(index, (1,) * len(index))
        dataset.read(self.one_value, space, value, kind)
        assert self.buffered.last_read is not None, "HDF5 must not cache the values"
        return self.buffered.last_read, value[0]

    def make_room(self, index: int, hours: float, bounds: tuple[float, float]) -> dict[str, Chunks]:
        """A time that is there already stays if it is this one, as the record will then be the same."""
        chunks = {}
        for name, dataset in self.datasets.items():
            length, *shape = self.shapes[name]
            if length <= index:
                self.shapes[name] = index + 1, *shape
                dataset.set_extent(self.shapes[name])
            if name in self.chunk_shapes:
                *_, rows, columns = self.chunk_shapes[name]
                corners = product(range(0, shape[-2], rows), range(0, shape[-1], columns))
                addresses = {at: self.find(name, index, *[0] * (len(shape) - 2), *at)[0] for at in corners}
                chunks[name] = Chunks(rows, columns, addresses)
        self.time_address, stored = self.find("time", index)
        if abs(stored - hours) > 1e-12 * hours:
            self.put(self.time_address, np.nan)
        if "time_bnds" in self.datasets:
            self.put(self.find("time_bnds", index, 0)[0], bounds)
        self.file.flush()
        self.buffered.commit()
        return chunks

    def put(self, address: int, values: Any) -> None:
        self.buffered.seek(address)
        self.buffered.write(np.array(values, np.float64).tobytes())

    def stamp(self, hours: float) -> None:
        self.put(self.time_address, hours)
        self.buffered.commit()


class Appender:
    """Call `write` and later `finish` for each record. Both are collective; `close` is not."""

    def __init__(self, path: Path, writer: Writer, names: Sequence[str]) -> None:
        self.path, self.world, self.stack = path, writer.world, ExitStack()
        self.parallel, self.writes = writer.parallel, writer.parallel or writer.world.is_root
        self.hours: float | None = None  # of the record that is waiting for its time
        self.syncing: Future[None] | None = None
        self.failure: OSError | None = None  # of this rank's writes
        with ExitStack() as stack:
            with self.world.together(), writing(path):
                if self.writes:
                    self.descriptor = stack.enter_context(path.open("r+b", buffering=0)).fileno()
                    self.thread = stack.enter_context(ThreadPoolExecutor(1, "parsi-sync"))
                if self.world.is_root:
                    buffered = BufferedFile(self.descriptor)
                    self.structure = Structure(buffered, stack.enter_context(open_through(buffered)), names)
                    stack.callback(buffered.abandon)
                if self.parallel:
                    self.mpi_file = stack.enter_context(MpiFile(path))
            self.stack = stack.pop_all()

    def close(self) -> None:
        self.stack.close()

    def write(self, index: int, hours: float, bounds: tuple[float, float], bands: Iterator[Band]) -> None:
        """Write the next record, or one that an interrupted run had reached."""
        world, failure = self.world, None

        def make_room() -> dict[str, Chunks]:
            with writing(self.path):
                return self.structure.make_room(index, hours, bounds)

        chunks = world.on_root(make_room)
        arriving = bands if self.parallel else chain.from_iterable(map(world.in_turn, bands))
        try:
            for name, first_row, values in arriving:
                self.write_pieces(chunks[name].pieces(first_row, values) if values.size else ())
                del values  # before the next are made, for the sake of the peak memory
        except OSError as error:
            failure = OSError(WRITE_FAILED.format(world.rank)) if self.parallel else error
        drain(arriving)
        self.hours, self.failure = hours, failure

    def write_pieces(self, pieces: Iterable[tuple[int, Array]]) -> None:
        for address, values in pieces:
            if self.parallel:
                self.mpi_file.write_at(address, values)
            else:
                write_all(self.descriptor, values.data.cast("B"), address)

    def start_sync(self) -> None:
        """Let the thread wait for the disk. Without this, `finish` does."""
        if self.writes:
            self.syncing = self.thread.submit(os.fsync, self.descriptor)

    @property
    def is_syncing(self) -> bool:
        return self.syncing is not None and not self.syncing.done()

    def finish(self) -> None:
        """Give the record its time, once every rank's data is on the disk."""
        hours, syncing, self.hours, self.syncing = self.hours, self.syncing, None, None
        assert hours is not None
        with self.world.together(), writing(self.path):
            if self.failure:
                raise self.failure
            try:
                if syncing:
                    syncing.result()
                elif self.writes:
                    os.fsync(self.descriptor)
            except OSError as error:
                raise (OSError(LOST_DATA.format(self.world.rank)) if self.parallel else error) from None
        with self.world.together(), writing(self.path):
            if self.world.is_root:
                self.structure.stamp(hours)


class MpiFile:
    """A file that this rank alone has open in MPI-IO, so that no call on it waits for another rank."""

    def __init__(self, path: Path) -> None:
        self.mpi = load_mpi()
        self.status = self.mpi.Status()
        try:
            self.file = self.mpi.File.Open(self.mpi.COMM_SELF, str(path), self.mpi.MODE_RDWR)
        except self.mpi.Exception as error:
            raise OSError(f"MPI-IO cannot open it ({error})") from None

    def __enter__(self) -> "MpiFile":
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(self.mpi.Exception):  # all that counts has been synced
            self.file.Close()

    def write_at(self, address: int, values: Array) -> None:
        with suppress(self.mpi.Exception):
            self.file.Write_at(address, [values, self.mpi.BYTE], self.status)
            if self.status.count == values.nbytes:  # the only sign of some failures in Open MPI
                return
        raise OSError(errno.EIO, os.strerror(errno.EIO))
