"""A proposal made from the function's slopes, for places that few draws have reached.

A mixture needs hundreds of samples to learn a thin ridge's direction. The Jacobian at one point
gives it at once.
"""

import numpy as np
from numpy.typing import NDArray

from . import climbing, mixture
from .coordinates import SPAN
from .posterior import Posterior
from .problem import Array, Problem

# A ridge bends away from its tangent, and we do not know how soon. So each is cut to three lengths,
# by adding these to its curvature, where the prior's is 1.
_WINDOWS = np.array([0.0, 6.0, 50.0])


class Tangents:
    """Student-t distributions with the posterior's curvature at some rows, in equal shares."""

    def __init__(self, problem: Problem, cube: Array) -> None:
        local, self._periodic = climbing.survey(problem, cube), problem.periodic
        self._problem, self._local = problem, local
        problem.calls += local["calls"]
        stiffness, self._axes = np.linalg.eigh(local["precision"])
        self._stiffness = np.maximum(stiffness, 1)[:, None] + _WINDOWS[:, None]
        # Each moves across on to the ridge's crest, and only a little along it.
        steps = np.vecmat(local["gradient"], self._axes) / self._stiffness[:, -1]
        self._centres = local["x"] - np.matvec(self._axes, np.clip(steps, -0.5, 0.5))

    def bent_draws(self, n: int, rng: np.random.Generator) -> Posterior:
        """Draws that a Gauss-Newton step has put back on the ridge, for two calls each.

        Far more of them are good. The step changes volumes a little, so their weights are only
        fit for learning from.
        """
        problem, local, tangents = (
            self._problem,
            self._local,
            rng.integers(len(self._centres), size=n),
        )
        cube = self._draw(tangents, rng)
        cube, tangents = cube[cube.all(axis=1)], tangents[cube.all(axis=1)]
        x, _, residuals = climbing.visit(problem, climbing.from_cube(cube, self._periodic))
        for k, (jacobian, axes) in enumerate(zip(local["jacobian"], self._axes, strict=True)):
            rows = (tangents == k) & residuals.any(axis=1)
            expected = climbing.offsets(x[rows], local["x"][k], self._periodic) @ jacobian
            drift = residuals[rows] - local["residuals"][k] - expected
            x[rows] -= (drift @ jacobian.T @ axes / self._stiffness[k, -1]) @ axes.T
        bent = np.clip(climbing.to_cube(x, self._periodic), 1e-13, 1 - 1e-13)
        ln_likelihood = problem.evaluate(bent)
        moved = 0.5 * (climbing.from_cube(cube, self._periodic) ** 2 - x**2) @ ~self._periodic
        return Posterior(bent, ln_likelihood, ln_likelihood + moved - self.ln_density(cube))

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return self._draw(rng.integers(len(self._centres), size=n), rng)

    def _draw(self, k: NDArray[np.int_], rng: np.random.Generator) -> Array:
        n, window = k.size, rng.integers(_WINDOWS.size, size=k.size)
        along = mixture.student_draws(n, self._periodic.size, rng)
        offsets = np.matvec(self._axes[k], along / np.sqrt(self._stiffness[k, window]))
        return climbing.displaced(self._centres[k], offsets, self._periodic)

    def ln_density(self, cube: Array) -> Array:
        x, ndim = climbing.from_cube(cube, self._periodic), cube.shape[1]
        squares = [
            stiffness @ (climbing.offsets(x, centre, self._periodic) @ axes).T ** 2
            for centre, axes, stiffness in zip(
                self._centres, self._axes, self._stiffness, strict=True
            )
        ]
        heights = 0.5 * np.log(self._stiffness).sum(axis=2).reshape(-1, 1)
        ln_parts = heights - np.log(heights.size) + mixture.ln_student(np.vstack(squares), ndim)
        return mixture.ln_sum_exp(ln_parts) + 0.5 * x**2 @ ~self._periodic + ndim * np.log(SPAN)
