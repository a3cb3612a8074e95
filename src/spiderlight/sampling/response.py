"""How the parameters with steady slopes make up for the others, such as a spot's.

A mixture cannot learn so tangled a shift, but one call estimates it. It depends only on columns
that it does not move, so it can be undone exactly, and changes no volume.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from . import climbing
from .problem import Array, Problem

_BLOCK = 2000  # rows, which bounds the memory


class Response:
    """Of the ``followers``, in probits. ``slopes`` are at ``centre``, and zero where unsteady."""

    def __init__(
        self, problem: Problem, centre: Array, slopes: Array, followers: NDArray[np.intp]
    ) -> None:
        self._problem, self._centre, self._followers = problem, centre, followers
        self._steady = slopes.any(axis=1)
        steps = -np.linalg.solve(slopes @ slopes.T + np.eye(problem.ndim), slopes)
        probits = ndtri(climbing.to_cube(centre, problem.periodic))
        self._steps = (steps.T * np.exp(0.5 * probits**2 * problem.periodic))[:, followers]

    def _shifted(self, cube: Array, sign: int) -> tuple[Array, Array]:
        x = np.where(self._steady, self._centre, climbing.from_cube(cube, self._problem.periodic))
        blocks = np.array_split(x, 1 + len(x) // _BLOCK) if len(x) else []
        steps = [climbing.visit(self._problem, block).residuals @ self._steps for block in blocks]
        old, moved = ndtri(np.clip(cube[:, self._followers], 1e-15, 1 - 1e-15)), cube.copy()
        new = old + sign * np.clip(np.vstack([old[:0], *steps]), -1, 1)
        moved[:, self._followers] = ndtr(new)
        return moved, 0.5 * np.sum(old**2 - new**2, axis=1)

    def added(self, cube: Array) -> Array:
        return self._shifted(cube, 1)[0]

    def removed(self, cube: Array) -> tuple[Array, Array]:
        """And the logarithm of the prior's density at the new rows over that at the old."""
        return self._shifted(cube, -1)
