"""The forecast file: HDF5 that is also CF netCDF-4."""

import logging
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.constants import HOUR
from parsi.errors import InputError
from parsi.io.appending import Appender
from parsi.io.grids import Coordinate, Fields, OutputGrid
from parsi.io.hdf5 import add_dimension, allocate, h5py, set_attributes, text
from parsi.io.tiles import Block, Writer
from parsi.io.transaction import drafted, transaction
from parsi.io.variables import COORDINATES, FORMAT_VERSION, Output

# A chunk holds all levels of a record, so the chunk index seldom splits under a reader that has it open.
CHUNK_COLUMNS = 512**2
GEOMETRY_POINTS = 8192  # worked out at a time, as each takes some thirty temporary numbers
INSTANT = 1.0  # s; the first record's interval, as Iris takes no axis with an empty one
SETTINGS_ROOM = 2048  # spare bytes in the settings attribute, so that a resumed run can rewrite it in place
log = logging.getLogger("parsi")


@dataclass
class Contents:
    """What a forecast holds, in a file or in memory."""

    grid: OutputGrid
    outputs: Mapping[str, Output]
    pressures: Array
    mean: bool
    fluxes: Collection[str]  # which are means over every step in any case
    sampling: float = 0.0  # h; the longest time between the samples of the other means, or 0 for every step

    def attributes(self, name: str) -> dict[str, str]:
        output = self.outputs[name]
        attributes = output.attributes(self.mean or name in self.fluxes) | self.grid.attributes
        if self.mean and self.sampling and output.dimensions and name not in self.fluxes:
            attributes["comment"] = f"The mean of evenly spaced samples, at most {self.sampling:g} h apart."
        return attributes

    def axes(self) -> dict[str, Coordinate]:
        return {"plev": Coordinate(("plev",), self.pressures, COORDINATES["plev"]), **self.grid.coordinates}

    def names(self, constant: bool) -> list[str]:
        return [name for name, output in self.outputs.items() if constant != bool(output.dimensions)]


@dataclass
class History:
    path: Path
    writer: Writer
    contents: Contents
    fields: Fields

    def create(self, dtype: Any, time: dict[str, str], attributes: dict[str, Any]) -> None:
        """Make the file with no records. It replaces any other only once it is whole."""

        def define() -> None:
            roomy = {"settings": attributes["settings"] + "\0" * SETTINGS_ROOM}
            with transaction(draft, new=True) as file:
                set_attributes(file, attributes | roomy | {"format_version": np.int32(FORMAT_VERSION)})
                self.define(file, dtype, time)

        with drafted(self.writer.world, self.path, self.path) as draft:
            self.writer.world.on_root(define)
            self.writer.write(draft, self.constant_blocks())

    def define(self, file: Any, dtype: Any, time: dict[str, str]) -> None:
        contents, grid = self.contents, self.contents.grid
        axes, geometry = contents.axes(), grid.geometry(np.arange(0))
        shapes = {name: each.dimensions for name, each in (axes | geometry).items()}
        shapes |= {name: output.dimensions + grid.dimensions for name, output in contents.outputs.items()}
        shapes["time_bnds"] = ("time", "bnds")

        made = {"time": allocate(file, "time", (0,), "f8", (1024,), filled=True)}
        made["time"].make_scale("time")
        set_attributes(made["time"], {**time, **COORDINATES["time"], "bounds": "time_bnds"})
        for name, each in axes.items():
            made[name] = file.create_dataset(name, data=each.values)
            if each.dimensions == (name,):
                made[name].make_scale(name)
        for name, length in ("bnds", 2), ("vertices", 4):
            if any(name in dimensions for dimensions in shapes.values()):
                made[name] = add_dimension(file, name, length)
        made["time_bnds"] = allocate(file, "time_bnds", (0, 2), "f8", (512, 2), filled=True)

        lengths = {name: dataset.shape[:1] for name, dataset in made.items()}
        for name, dimensions in shapes.items():
            shape = tuple(lengths[dimension][0] for dimension in dimensions)
            if name in geometry:
                made[name] = allocate(file, name, shape, "f8")
            elif name in contents.outputs:
                made[name] = allocate(file, name, shape, dtype, None if shape[0] else chunk_shape(shape))
                set_attributes(made[name], {**contents.attributes(name), "_FillValue": dtype.type(np.nan)})
            for axis, dimension in enumerate(dimensions):
                if dimension != name:
                    h5py.h5ds.attach_scale(made[name].id, made[dimension].id, axis)
        for name, each in (axes | geometry).items():
            set_attributes(made[name], dict(each.attributes))
        # So that xarray leaves them out of what it does to all the data variables.
        extras = [name for name in shapes if name.endswith("_bnds") or name == "cell_area"]
        set_attributes(file, {"coordinates": " ".join(extras)})

    def constant_blocks(self) -> Iterator[Block]:
        grid, band = self.contents.grid, self.contents.grid.band
        pieces = -(-max(math.prod(box.shape) for box in grid.bands.boxes) // GEOMETRY_POINTS)
        for rows in np.array_split(np.arange(band.j0, band.j1), pieces):
            for name, each in grid.geometry(rows).items():
                yield name, (*rows[:1].tolist(), *[0] * (each.values.ndim - 1)), each.values
        for name, block in grid.blocks(self.contents.names(constant=True), self.fields):
            yield name, (band.j0, 0), block

    def appender(self) -> Appender:
        return Appender(self.path, self.writer, self.contents.names(constant=False))

    def write(self, appender: Appender, index: int, since: float, seconds: float) -> None:
        """Write the fields of the record that ends an interval. The appender must then finish it."""
        grid, names = self.contents.grid, self.contents.names(constant=False)
        bands = starmap(lambda name, block: (name, grid.band.j0, block), grid.blocks(names, self.fields))
        appender.write(index, hours_of(seconds), interval_of(since, seconds), bands)

    def reopen(self, attributes: Mapping[str, str]) -> None:
        """Take up the file again, and record what may have changed: the settings and the forcing."""

        def absent() -> list[str]:
            with self.path.open("rb") as raw, h5py.File(raw) as file:
                return [name for name in self.contents.outputs if name not in file]

        def rewrite() -> None:
            with transaction(self.path) as file:
                for name, words in attributes.items():
                    encoded = words.encode(errors="replace")
                    if name in file.attrs and len(encoded) <= file.attrs.get_id(name).dtype.itemsize:
                        file.attrs.modify(name, encoded)
                    else:
                        set_attributes(file, {name: words})

        self.writer.world.on_root(rewrite)
        if new := self.writer.world.on_root(absent):
            log.warning(f"Warning: {self.path} was made without {', '.join(new)}, so that is not written.")
            self.contents.outputs = {
                name: each for name, each in self.contents.outputs.items() if name not in new
            }


def chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """One record, all levels and whole rows."""
    *_, rows, columns = shape
    pieces = -(-rows * columns // CHUNK_COLUMNS)
    return 1, *shape[1:-2], -(-rows // pieces), columns


def hours_of(seconds: float) -> float:
    """The time to store. xarray multiplies it up to nanoseconds and rounds down, so it may not be too low."""
    hours, nanoseconds = seconds / HOUR, round(seconds * 1e6) * 1000
    nearest = nanoseconds / (HOUR * 1e9)
    near = (nearest, math.nextafter(nearest, math.inf), math.nextafter(nearest, 0))
    return float(next((each for each in near if int(each * (HOUR * 1e9)) == nanoseconds), hours))


def interval_of(since: float, seconds: float) -> tuple[float, float]:
    """The bounds to store, in hours, for a record at so many seconds."""
    return hours_of(since if seconds else -INSTANT), hours_of(seconds)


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
            attributes |= {
                name: text(file.attrs.get(name, b""))
                for name in ("tracers", "forcing", "perturbations", "schemes")
            }
            attributes |= {f"time:{key}": text(file["time"].attrs[key]) for key in ("units", "calendar")}
            for name in attributes["tracers"].replace(",", "").split():
                attributes[f"{name}:units"] = text(file[name].attrs["units"]) if name in file else ""
            return attributes, float(np.nanmax(file["time"][:], initial=0))
    except (OSError, KeyError, ValueError, RuntimeError):
        raise InputError(
            f"{path} is not a parsi forecast that can be read. "
            "Check --output, or start afresh with --overwrite."
        ) from None
