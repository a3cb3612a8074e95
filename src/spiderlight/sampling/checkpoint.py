"""Checkpoints: the result of every costly step, kept so that a rerun can replay it.

A fit is deterministic, so a resumed one takes the same steps and ends on the same answer.
"""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import warn
from ..io.files import atomic

Step = dict[str, Any]


class Checkpoint:
    """``key`` identifies the problem. With no ``root``, nothing is kept."""

    def __init__(self, root: Path | None = None, key: str = "") -> None:
        self.folder = None if root is None else root / key
        self.n_replayed = self._n_steps = 0
        for other in root.iterdir() if root and root.is_dir() else ():
            if other != self.folder and other.is_dir() and any(other.glob("step-*.npz")):
                warn(f"{other}: this checkpoint is of another problem, and was removed")
                shutil.rmtree(other)

    def step(self, compute: Callable[[], Step]) -> Step:
        """The next step's arrays: the stored ones, or else freshly computed and stored."""
        if self.folder is None:
            return compute()
        path = self.folder / f"step-{self._n_steps:06d}.npz"
        self._n_steps += 1
        if path.exists():
            try:
                with path.open("rb") as file, np.load(file) as stored:
                    arrays = dict(stored)
                if arrays.pop("step") == self._identity(len(arrays)):
                    self.n_replayed += 1
                    return arrays
            except Exception:  # zipfile and NumPy raise many kinds
                pass
            self._set_aside(path)
        arrays = compute()
        with atomic(path) as partial:
            np.savez(partial, step=self._identity(len(arrays)), **arrays)
        return arrays

    def _identity(self, n_arrays: int) -> str:
        return f"{self.folder and self.folder.name} {self._n_steps} {n_arrays}"

    def _set_aside(self, path: Path) -> None:
        aside = path.parent.with_name(f"damaged-{path.name}")
        path.replace(aside)
        for later in path.parent.glob("step-*.npz"):
            if later.name > path.name:
                later.unlink()
        warn(f"{path}: the checkpoint is damaged here. Set aside as {aside}; resuming before it")

    def remove(self) -> None:
        if self.folder is not None and self.folder.is_dir():
            shutil.rmtree(self.folder)
            if not any(self.folder.parent.iterdir()):
                self.folder.parent.rmdir()
