"""GRIB 1 and 2, through ecCodes."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np

from parsi.arrays import Array
from parsi.errors import InputError
from parsi.io.analyses import layouts
from parsi.io.analyses.quantities import QUANTITIES, Conversion, normalise
from parsi.io.analyses.records import Contents, File, Reader, Record, checked_pressure
from parsi.io.analyses.times import GREGORIAN

try:
    import eccodes
except (ImportError, RuntimeError, OSError) as error:
    raise InputError(f"reading GRIB needs ecCodes ({error}). Install it: pip install eccodes.") from None

Spans = tuple[tuple[int, int], ...]  # the ranges of a file's bytes that make up one field

LEVEL_UNITS = {"isobaricInhPa": 100.0, "isobaricInPa": 1.0}
ON_LEVELS = {"z": "zg", "gh": "zg", "t": "ta", "u": "ua", "v": "va", "q": "hus", "r": "hur"}
AT_SURFACE = {"msl": "psl", "prmsl": "psl", "sp": "ps", "skt": "ts", "t": "ts", "sst": "tos"}
HEADER = 2**16  # bytes: enough for everything that comes before a field's values
MISSING = 1e30
AGAIN = "Download or copy it again."


def messages(data: mmap.mmap) -> Iterator[tuple[int, int]]:
    """The start and end of each message."""
    end = 0
    while (start := data.find(b"GRIB", end)) >= 0:
        if data[start + 7 : start + 8] == b"\x02":
            end = start + int.from_bytes(data[start + 8 : start + 16], "big")
        else:
            length = int.from_bytes(data[start + 4 : start + 7], "big")
            end = start + length
            if length >= 2**23 and data[end - 4 : end] != b"7777":  # ECMWF counts long ones in 120 bytes
                end = start + (length - 2**23) * 120
                end = data.rfind(b"7777", max(end - 124, start), end + 4) + 4
        if end <= start + 16 or data[end - 4 : end] != b"7777":
            raise InputError(f"it is cut short or damaged in the message at byte {start:,}. {AGAIN}")
        yield start, end
    if data[end:].strip(b"\0") in (b"G", b"GR", b"GRI"):
        raise InputError(f"it is cut short in the message at byte {end:,}. {AGAIN}")


def fields(data: mmap.mmap, start: int, end: int) -> Iterator[Spans]:
    """The fields of one message.

    A GRIB 2 message may repeat its later sections, as GFS does for u and v. ecCodes sees only the first
    field unless it is switched, for the whole process, into a mode that cannot jump about in a file.
    """
    if data[start + 7] == 1:
        yield ((start, end),)
        return
    sections = {0: (start, start + 16)}
    at, bitmap = start + 16, None
    while at < end - 4:
        length, number = int.from_bytes(data[at : at + 4], "big"), data[at + 4]
        if length < 5 or at + length > end - 4 or not 1 <= number <= 7:
            raise InputError(f"it is damaged in the message at byte {start:,}. {AGAIN}")
        sections[number] = (at, at + length)
        if number == 6 and data[at + 5] == 0:
            bitmap = sections[6]
        elif number == 6 and data[at + 5] == 254 and bitmap:  # "the same bitmap as before"
            sections[6] = bitmap
        elif number == 7:
            yield (*(sections[n] for n in sorted(sections)), (end - 4, end))
        at += length


@contextmanager
def decoded(data: mmap.mmap, spans: Spans, header_only: bool = False) -> Iterator[Any]:
    """An ecCodes handle on one field."""
    total = sum(end - start for start, end in spans)
    partial = header_only and total > HEADER
    message = bytearray().join(
        data[start : min(end, start + HEADER) if partial else end] for start, end in spans
    )
    if message[7] == 2:
        message[8:16] = total.to_bytes(8, "big")
    try:
        handle = eccodes.codes_new_from_message(bytes(message), partial=partial)
        try:
            yield handle
        finally:
            eccodes.codes_release(handle)
    except eccodes.CodesInternalError as error:
        raise InputError(f"the message at byte {spans[0][0]:,} is damaged ({error}). {AGAIN}") from None


@contextmanager
def mapped(file: File) -> Iterator[mmap.mmap]:
    try:
        with file.path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
            yield data
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Put it where every rank can.") from None


@dataclass(frozen=True, eq=False)
class Storage:
    """A grid's layout, and the shape and NumPy order that make its list of values into stored rows."""

    layout: layouts.Layout
    shape: tuple[int, ...]
    order: Any = "C"


def storage_of(handle: Any) -> Storage | None:
    """How a field is stored; None if parsi cannot read its grid."""
    kind = eccodes.codes_get(handle, "gridType")
    if kind not in ("regular_ll", "regular_gg", "reduced_ll", "reduced_gg"):
        return None
    if optional(handle, "alternativeRowScanning"):
        return None
    lat, lon = (eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
    if kind.startswith("reduced"):
        return Storage(layouts.reduced(lat, lon), lat.shape)
    shape = (eccodes.codes_get(handle, "Nj"), eccodes.codes_get(handle, "Ni"))
    order: Any = "F" if optional(handle, "jPointsAreConsecutive") else "C"
    lat, lon = lat.reshape(shape, order=order), lon.reshape(shape, order=order)
    return Storage(layouts.rectangular(lat[:, 0], lon[0]), shape, order)


@dataclass(frozen=True)
class Parameter:
    """The messages of one parameter on one grid. A record's position is its spans."""

    file: File
    label: str
    storage: Storage
    conversion: Conversion

    @property
    def layout(self) -> layouts.Layout:
        return self.storage.layout

    def read(self, data: mmap.mmap, spans: Spans) -> Array:
        with decoded(data, spans) as handle:
            eccodes.codes_set(handle, "missingValue", MISSING)
            values = eccodes.codes_get_values(handle)
        scale, offset = self.conversion
        values = np.where(values == MISSING, np.nan, values * scale + offset).astype(np.float32)
        return self.layout.arrange(values.reshape(self.storage.shape, order=self.storage.order))

    @contextmanager
    def open(self) -> Iterator[Reader]:
        with mapped(self.file) as data:
            yield lambda spans, _: self.read(data, spans)


def optional(handle: Any, key: str) -> int | None:
    return eccodes.codes_get(handle, key, int) if eccodes.codes_is_defined(handle, key) else None


def date_of(handle: Any, prefix: str) -> cftime.datetime:
    day, time = (eccodes.codes_get(handle, prefix + key, int) for key in ("Date", "Time"))
    try:
        return cftime.datetime(
            day // 10000, day // 100 % 100, day % 100, *divmod(time, 100), calendar=GREGORIAN
        )
    except ValueError:
        raise InputError(f"it has a field dated {day} {time:04}, which is not a time. {AGAIN}") from None


def pressure_of(handle: Any, level_type: str) -> float:
    """The pressure of a field on a pressure level, Pa. The key `level` would round it to whole hPa."""
    if eccodes.codes_get(handle, "edition") == 1:
        return checked_pressure(eccodes.codes_get(handle, "level") * LEVEL_UNITS[level_type])
    value, power = (
        eccodes.codes_get(handle, f"{k}OfFirstFixedSurface") for k in ("scaledValue", "scaleFactor")
    )
    return checked_pressure(value / 10.0**power)


def scan(file: File, contents: Contents) -> None:
    """Add a GRIB file's fields to `contents`."""
    storages: dict[str, Storage | None] = {}
    sources: dict[Parameter, Parameter] = {}

    def add(data: mmap.mmap, spans: Spans, handle: Any) -> None:
        short, level_type, step = (
            eccodes.codes_get(handle, k) for k in ("shortName", "typeOfLevel", "stepType")
        )
        on_level = level_type in LEVEL_UNITS
        name = (ON_LEVELS if on_level else AT_SURFACE if level_type in ("surface", "meanSea") else {}).get(
            short
        )
        if name is None or step not in ("instant", "avg"):
            contents.passed_over.append(
                f"{short} (on {level_type} levels)" if short in ON_LEVELS and not on_level else short
            )
            return
        if (grid := eccodes.codes_get(handle, "md5GridSection")) not in storages:
            with decoded(data, spans) as whole:
                storages[grid] = storage_of(whole)
        if (storage := storages[grid]) is None:
            contents.passed_over.append(
                f"{short} (on a {eccodes.codes_get(handle, 'gridType')} grid: regrid it)"
            )
            return
        if name == "zg" and step == "avg":
            contents.notes.append("The input is a mean over time: taking it as the state at its stated time.")
        units = eccodes.codes_get(handle, "units")
        source = Parameter(file, f"'{short}' ({units})", storage, QUANTITIES[name].units[normalise(units)])
        valid = date_of(handle, "validity")
        pressure = pressure_of(handle, level_type) if on_level else None
        lead = (valid - date_of(handle, "data")).total_seconds()
        source = sources.setdefault(source, source)
        contents.records.append(
            Record(name, valid, (pressure,), source, spans, optional(handle, "number"), lead)
        )

    with mapped(file) as data:
        for start, end in messages(data):
            for spans in fields(data, start, end):
                with decoded(data, spans, header_only=True) as handle:
                    add(data, spans, handle)
