"""Where compiled kernels are kept. Nothing here imports the compiler."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path


def user_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(__file__).parent / "__pycache__"
    yield user_cache() / "spiderlight"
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


def is_compiled() -> bool:
    """Whether the main kernel is cached. If not, the first model takes half a minute to make."""
    folder = cache_folder()
    return folder is not None and any(folder.glob("*/light.observe*.nbc"))
