"""Making sure, before any work, that a run may write its forecast file."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from parsi.errors import InputError
from parsi.parallel.world import World

PATIENCE = 10.0  # s; the ranks of a killed job can outlive their launcher by a few seconds


def check_writable(path: Path, may_exist: bool) -> None:
    folder = path.parent
    try:
        if path.is_dir() or (path.exists() and not path.is_file()):
            raise InputError(f"the output {path} is a folder or a device. Give --output a file name.")
        if not folder.is_dir():
            raise InputError(
                f"cannot write {path}: there is no folder {folder}. Create it, or change --output."
            )
        if path.exists() and not may_exist:
            raise InputError(
                f"{path} already exists. Replace it with --overwrite, carry it on with --resume, or choose another --output."
            )
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only. Change its permissions, or --output.")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another --output.") from None


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other runs off the file. The lock is on a file beside it, because one on it would keep readers out."""
    lock = path.with_name(path.name + ".lock")
    try:
        file = lock.open("a")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another --output.") from None
    with file:
        deadline = time.monotonic() + PATIENCE
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise InputError(
                        f"another run is writing {path}. Wait for it, stop it, or choose another --output."
                    ) from None
                time.sleep(0.1)
            except OSError:  # a file system without locks
                break
        try:
            yield
        finally:
            lock.unlink(missing_ok=True)


@contextmanager
def claim(world: World, path: Path, may_exist: bool) -> Iterator[None]:
    with ExitStack() as stack:
        world.on_root(lambda: check_writable(path, may_exist))
        world.on_root(lambda: stack.enter_context(locked(path)))
        yield
