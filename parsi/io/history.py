"""The forecast file: HDF5 that is also CF netCDF-4.

A record is added in three moves, and the file opens after each: the record appears, all missing; the ranks
write its fields; its time is written. So a record with a time is whole, and one without is not data.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.errors import InputError
from parsi.io.hdf5 import allocate, h5py, set_attributes, text
from parsi.io.tiles import Block, write_blocks
from parsi.io.transaction import aside_of, built_aside, transaction
from parsi.io.variables import CONSTANT, COORDINATES, VARIABLES
from parsi.parallel.patch import Patch

FORMAT_VERSION = 1
# A chunk holds all levels of a record, so the chunk index seldom splits under a reader that has it open.
CHUNK_SIDE = 512
SETTINGS_ROOM = 2048  # spare bytes in the settings attribute, so that a resumed run can rewrite it in place


@dataclass
class History:
    """Writes the variables `names`. `field(name)` gives one on this rank's tile, NaN outside the domain."""

    path: Path
    patch: Patch
    names: Sequence[str]
    field: Callable[[str], Array]

    def create(self, pressures: Array, dtype: Any, time: dict[str, str], attributes: dict[str, Any]) -> None:
        """Make the file with no records. It is built aside, and replaces any other only when it is whole."""
        world, aside = self.patch.world, aside_of(self.path)

        def define() -> None:
            with transaction(aside, new=True) as file:
                self.define(file, pressures, dtype, time, attributes)

        with built_aside(world, self.path, aside):
            world.on_root(define)
            write_blocks(world, aside, self.constant_blocks())

    def define(
        self, file: Any, pressures: Array, dtype: Any, time: dict[str, str], attributes: dict[str, Any]
    ) -> None:
        domain = self.patch.domain
        set_attributes(file, {**attributes, "format_version": np.int32(FORMAT_VERSION)})
        set_attributes(file, {"settings": attributes["settings"] + "\0" * SETTINGS_ROOM})
        allocate(file, "time", (0,), "f8", maxshape=(None,), chunks=(1024,), fillvalue=np.nan)
        for name, values in (
            ("plev", pressures),
            ("y", domain.y(np.arange(domain.rows))),
            ("x", domain.x(np.arange(domain.columns))),
        ):
            file[name] = values
        for name in "time", "plev", "y", "x":
            file[name].make_scale(name)
        set_attributes(file["time"], {**time, "_FillValue": np.nan})
        set_attributes(
            file.create_dataset("polar_stereographic", data=np.int32(0)), domain.projection.cf_attributes()
        )

        for name in "lat", "lon", *self.names:
            dimensions = VARIABLES[name].dimensions if name in VARIABLES else CONSTANT
            shape = tuple(len(file[dimension]) for dimension in dimensions)
            if name in VARIABLES:
                sides = (-(-n // -(-n // CHUNK_SIDE)) for n in shape[-2:])
                chunks = (*(n or 1 for n in shape[:-2]), *sides)
                largest = tuple(n or None for n in shape)
                dataset = allocate(
                    file, name, shape, dtype, maxshape=largest, chunks=chunks, fillvalue=np.nan
                )
                extra = {"coordinates": "lat lon", "_FillValue": dataset.dtype.type(np.nan)}
                set_attributes(dataset, VARIABLES[name].attributes() | extra)
            else:
                dataset = allocate(file, name, shape, "f8")
            for axis, dimension in enumerate(dimensions):
                dataset.dims[axis].attach_scale(file[dimension])
        for name, described in COORDINATES.items():
            set_attributes(file[name], described)

    def constant_blocks(self) -> Iterator[Block]:
        domain, world = self.patch.domain, self.patch.world
        # Tiles leave the corners uncovered, so ranks take bands of rows, or share one if rows run out.
        first, last = (domain.rows * rank // world.size for rank in (world.rank, world.rank + 1))
        rows = np.arange(first, max(last, first + 1))
        points = domain.points(rows[:, None], np.arange(domain.columns))
        yield from ((name, (slice(rows[0], rows[-1] + 1),), getattr(points, name)) for name in ("lat", "lon"))
        for name in self.names:
            if VARIABLES[name].dimensions == CONSTANT:
                yield name, self.patch.box.slices, self.field(name)

    def write(self, index: int, hours: float) -> None:
        """Write a record: the next one, or one that an interrupted run had reached."""
        world = self.patch.world
        names = [name for name in self.names if VARIABLES[name].dimensions != CONSTANT]

        def make_room() -> None:
            with transaction(self.path) as file:
                time = file["time"]
                for dataset in time, *(file[name] for name in names):
                    if len(dataset) <= index:
                        dataset.resize(index + 1, axis=0)
                if time[index] != hours:
                    time[index] = np.nan

        def stamp() -> None:
            with transaction(self.path) as file:
                file["time"][index] = hours

        world.on_root(make_room)
        place = (index, ..., *self.patch.box.slices)
        write_blocks(world, self.path, ((name, place, self.field(name)) for name in names))
        world.on_root(stamp)

    def reopen(self, settings: str) -> None:
        """Take up the file again: record the new settings, and drop any space that a killed run left over."""

        def rewrite() -> None:
            with transaction(self.path) as file:
                if (
                    len(encoded := settings.encode(errors="replace"))
                    <= file.attrs.get_id("settings").dtype.itemsize
                ):
                    file.attrs.modify("settings", encoded)
                else:
                    set_attributes(file, {"settings": settings})

        self.patch.world.on_root(rewrite)


def read_progress(path: Path) -> tuple[dict[str, str], float]:
    """Of a forecast file that is to be resumed: what it records of the run, and the hours that it holds."""
    if not path.exists():
        raise InputError(
            f"there is no run to resume: {path} does not exist. Check --output, or leave out --resume."
        )
    try:
        with path.open("rb") as raw, h5py.File(raw) as file:
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, but this parsi knows {FORMAT_VERSION}. "
                    "Upgrade parsi."
                )
            attributes = {
                name: text(file.attrs[name]) for name in ("settings", "requested_settings", "run_id")
            }
            return attributes, float(np.nanmax([0, *file["time"]]))
    except (OSError, KeyError, ValueError, RuntimeError):
        raise InputError(
            f"{path} is not a parsi forecast that can be read. "
            "Check --output, or start afresh with --overwrite."
        ) from None
