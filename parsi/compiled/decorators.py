"""How functions are compiled, and how compiled code is cached for many ranks at once."""

import fcntl
import hashlib
import logging
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """A small operator that is compiled into whatever calls it."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


def routine(function: Function) -> Function:
    """A loop or more, called from a kernel."""
    return register_jitable(**OPTIONS)(function)


def kernel(function: Function) -> Function:
    """A compiled and cached function that Python calls."""
    dispatcher: Any = numba.njit(**OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write: compile in every run
        dispatcher._cache = SharedCache(function)
    return dispatcher


class SharedCache(FunctionCache):
    """Numba's cache with two changes.

    Of the processes that miss together, one compiles while the others sleep on a file lock and then load
    its work. And an entry goes stale when any source that the kernel draws on changes, not just its own.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        function.__qualname__ += "_" + fingerprint(sys.modules[function.__module__])  # names the cache files
        super().__init__(function)
        self.lock = ExitStack()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler, which takes a second. Loading needs only the runtime.
        rtsys.initialize(target_context)
        if (compiled := self._load_overload(sig, target_context)) is not None:
            return compiled
        announce_compiling()
        with suppress(OSError):  # a file system without locks: all compile, and Numba's writes are atomic
            descriptor = os.open(Path(self.cache_path, "compile.lock"), os.O_WRONLY | os.O_CREAT, 0o666)
            self.lock.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        if (compiled := super().load_overload(sig, target_context)) is not None:
            self.lock.close()
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        with self.lock, suppress(OSError):  # a full disk costs the cache, not the run
            super().save_overload(sig, data)


@cache
def announce_compiling() -> None:
    logging.getLogger("parsi").info(
        "Compiling kernels. This takes up to a minute, and is kept for later runs."
    )


@cache
def fingerprint(module: ModuleType) -> str:
    """A digest of a module's source and of every parsi module that it takes names from, directly or not."""
    found, waiting = set(), {module.__name__, "parsi.constants", "parsi.compiled.fields"}
    while waiting:
        found.add(name := waiting.pop())
        for value in vars(import_module(name)).values():
            source = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
            if str(source).startswith("parsi.") and source not in found:
                waiting.add(source)
    sources = (Path(str(sys.modules[name].__file__)).read_bytes() for name in sorted(found))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]
