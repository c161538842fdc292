"""h5py, in its parallel build where that is needed, and the little that parsi adds to it."""

import os
from typing import Any

import numpy as np

from parsi.parallel.launcher import launched_as

if launched_as()[1] > 1:  # Debian chooses its build on import, and does not know every launcher
    os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")

import h5py  # noqa: E402

__all__ = ["allocate", "h5py", "is_parallel", "set_attributes", "text"]


def is_parallel() -> bool:
    return bool(h5py.get_config().mpi)


def allocate(file: Any, name: str, shape: tuple[int, ...], dtype: Any, **options: Any) -> Any:
    """A dataset whose space is set aside at once, so that writing its values later changes nothing else."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return file.create_dataset(name, shape, dtype, dcpl=properties, **options)


def set_attributes(target: Any, attributes: dict[str, Any]) -> None:
    """Text is stored as fixed-length UTF-8, the one kind that every netCDF tool reads."""
    for name, value in attributes.items():
        if isinstance(value, str):
            encoded = value.encode(errors="replace")
            value = np.array(encoded, h5py.string_dtype("utf-8", max(len(encoded), 1)))
        target.attrs[name] = value


def text(value: bytes | str) -> str:
    """A text attribute's value."""
    return value.decode() if isinstance(value, bytes) else value
