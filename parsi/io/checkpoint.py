"""Checkpoints: two files beside the forecast, written in turn, that any number of ranks can read.

Each holds whole-grid arrays and one JSON attribute of everything else. Both carry checksums.
"""

import json
import logging
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parsi.arrays import Array
from parsi.errors import InputError, ParsiError
from parsi.io.hdf5 import allocate, h5py, set_attributes, text
from parsi.io.tiles import write_blocks
from parsi.io.transaction import aside_of, built_aside, sync, transaction
from parsi.parallel.patch import HALO, Patch
from parsi.parallel.tiles import Box

FORMAT_VERSION = 1
PLANES_AT_ONCE = 8
log = logging.getLogger("parsi")


class Damaged(ParsiError):
    """A checkpoint cannot be used, for the reason given."""


def paths_for(output: Path) -> list[Path]:
    return [output.with_name(f"{output.name}.checkpoint{number}") for number in (1, 2)]


def in_parts(array: Array) -> list[tuple[slice, ...]]:
    """A few planes at a time, because each part is copied on its way to the file."""
    if array.ndim == 2:
        return [()]
    return [(slice(first, first + PLANES_AT_ONCE),) for first in range(0, len(array), PLANES_AT_ONCE)]


def checksum(patch: Patch, array: Array) -> int:
    """A sum of each value's bits times an odd number for its place, modulo 2^64: the same on any ranks."""
    place = (2 * (patch.frame.j * patch.domain.columns + patch.frame.i) + 1)[patch.owned].astype(np.uint64)
    sums = [
        (plane[patch.owned].view(f"u{array.itemsize}") * place).sum()
        for plane in array.reshape(-1, *array.shape[-2:])
    ]
    weighted = np.array(sums, np.uint64) * np.arange(1, 2 * len(sums), 2, dtype=np.uint64)
    return int(patch.world.sum(weighted).sum())


@dataclass
class Checkpoints:
    output: Path
    patch: Patch
    run: str  # ties them to their forecast file
    next: int = 0  # which of the two to write

    def write(self, arrays: dict[str, Array], facts: dict[str, Any]) -> Path:
        """Write aside and rename, so that the older checkpoint is replaced only by a whole one."""
        patch, path = self.patch, paths_for(self.output)[self.next]
        aside = aside_of(self.output)
        sums = {name: checksum(patch, array) for name, array in arrays.items()}
        document = json.dumps({**facts, "run": self.run, "checksums": sums})

        def define() -> None:
            sync(self.output)  # a checkpoint must not outlive the records before it
            with transaction(aside, new=True) as file:
                set_attributes(
                    file,
                    {
                        "format_version": FORMAT_VERSION,
                        "facts": document,
                        "facts_crc": zlib.crc32(document.encode()),
                    },
                )
                for name, array in arrays.items():
                    allocate(
                        file, name, (*array.shape[:-2], patch.domain.rows, patch.domain.columns), array.dtype
                    )

        blocks = (
            (name, (*planes, *patch.box.slices), patch.frame.view(array[planes]))
            for name, array in arrays.items()
            for planes in in_parts(array)
        )
        with built_aside(patch.world, path, aside):
            patch.world.on_root(define)
            write_blocks(patch.world, aside, blocks)
        self.next = 1 - self.next
        return path

    def discard(self) -> None:
        """Remove those of an earlier run. Any that stay are harmless, as they bear its identifier."""
        for path in paths_for(self.output):
            with suppress(OSError):
                path.unlink()

    def read_latest(self) -> tuple[dict[str, Array], dict[str, Any]] | None:
        """The arrays and facts of the latest sound checkpoint, or None if none was ever written."""
        paths = paths_for(self.output)
        facts = self.patch.world.on_root(
            lambda: {path: self.facts_of(path) for path in paths if path.exists()}
        )
        problems = [f"{path} {why}" for path, why in facts.items() if isinstance(why, str)]
        readable = {path: each for path, each in facts.items() if isinstance(each, dict)}
        for path in sorted(readable, key=lambda path: -readable[path]["step"]):
            try:
                arrays = self.arrays_of(path, readable[path]["checksums"])
            except Damaged as why:
                problems.append(f"{path} {why}")
                continue
            if problems:
                log.warning(f"The checkpoint {problems[0]}: falling back to {path}.")
            self.next = 1 - paths.index(path)
            return arrays, readable[path]
        if problems:
            raise InputError(
                f"no checkpoint can be used: {' and '.join(problems)}. Restore one from a backup, or delete "
                "them and --resume will repeat the run from its start."
            )
        return None

    def facts_of(self, path: Path) -> dict[str, Any] | str | None:
        """A checkpoint's facts; or what is wrong with it; or None if it is left from an earlier run."""
        try:
            with path.open("rb") as raw, h5py.File(raw) as file:
                version, crc = file.attrs["format_version"], file.attrs["facts_crc"]
                document = text(file.attrs["facts"])
        except Exception:  # damage can surface as almost any error
            return "is damaged (it does not open)"
        if version > FORMAT_VERSION:
            return f"has format version {version}, which needs a newer parsi"
        if zlib.crc32(document.encode()) != crc:
            return "is damaged (its description fails its checksum)"
        facts = json.loads(document)
        return facts if facts["run"] == self.run else None

    def arrays_of(self, path: Path, checksums: dict[str, int]) -> dict[str, Array]:
        patch, arrays = self.patch, {}
        box = patch.box.grown(HALO).overlap(Box(0, patch.domain.rows, 0, patch.domain.columns))
        with patch.world.together():
            try:
                with path.open("rb") as raw, h5py.File(raw) as file:
                    for name in checksums:
                        dataset = file[name]
                        arrays[name] = array = patch.zeros(*dataset.shape[:-2])
                        for plane in np.ndindex(dataset.shape[:-2]):
                            patch.frame.view(array[plane], box)[...] = dataset[(*plane, *box.slices)]
                        array[..., ~patch.inside] = 0
            except Exception:
                raise Damaged("is damaged (its fields cannot be read)") from None
        for name, array in arrays.items():
            if checksum(patch, array) != checksums[name]:
                raise Damaged(f"is damaged (the field {name} fails its checksum)")
        return arrays
