"""The decorator that compiles kernels, and where their machine code is kept."""

import fcntl
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in "fast math" but the promise that there is no NaN or infinity: we test for those.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(__file__).parent / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "spiderlight"
    yield Path(tempfile.gettempdir()) / f"spiderlight-{os.getuid()}"


@cache
def cache_folder() -> Path | None:
    """A writable folder named after the source of all the kernels, or None if there is none.

    Numba watches only a kernel's own file, so it would miss an edit to a kernel that it calls.
    """
    source = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
    name = "kernels-" + hashlib.sha256(source).hexdigest()[:16]
    for root in _cache_roots():
        try:
            (root / name).mkdir(parents=True, exist_ok=True)
            # The cache is executable code, so another user's folder will not do.
            if root.stat().st_uid == os.getuid() and os.access(root / name, os.W_OK):
                return root / name
        except OSError:
            continue
    return None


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
