"""The decorator that compiles kernels."""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar, cast

import numba

from .caches import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in "fast math" but the promise that there is no NaN or infinity: we test for those.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


@contextmanager
def compiling() -> Iterator[None]:
    """Jobs that start together wait here while the first one compiles."""
    with ExitStack() as stack:
        with suppress(OSError):  # some network file systems have no locks
            if folder := cache_folder():
                fcntl.flock(stack.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX)
        yield


def kernel(function: Function) -> Function:
    """Compile a function that releases the GIL and is cached on disk."""
    folder = cache_folder()
    compiler = numba.njit(
        cache=folder is not None, nogil=True, fastmath=_FAST_MATH, error_model="numpy"
    )
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return cast(Function, compiler(function))
    finally:
        config.CACHE_DIR = previous
