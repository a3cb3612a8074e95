"""A proposal that asks the function itself where its ridge lies.

The data hold a few parameters tightly, at values that depend on all the others. Where that
dependence is too tangled to learn, as with a spot that may be anywhere, we draw only the loose
parameters from a mixture, and solve for the tight ones. The solution depends on the loose ones
alone, so it changes no volume, and the density is exact however poor the solution is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from . import climbing, mixture
from .coordinates import SPAN
from .problem import Array, Problem
from .proposals import Proposal, is_inside
from .response import Response

_N_SLOPES = 40  # samples, whose median Jacobian is typical
_TIGHT = 3.0  # times narrower, once the other columns are fixed
_STEADY = 0.5  # the share by which a slope may typically differ from the median
_NUDGE_SIGMAS = 0.5
_MARGIN = 1e-6  # inside the edge of a prior
_BLOCK = 500  # rows that are solved together


class Solution(NamedTuple):
    """The tight columns in the climbers' coordinates, and their curvatures' Cholesky factors."""

    x: Array
    factors: Array


class Profile:
    """The best values of the ``tight`` columns for any of the ``loose``, from posterior samples.

    A ``flat`` column is solved for as it is, since its probit would bend the function near an edge.
    """

    def __init__(self, problem: Problem, samples: Array) -> None:
        self._wraps, self.flat = problem.periodic, problem.periodic | problem.bounded
        self._problem = replace(problem, periodic=self.flat)
        local = climbing.survey(self._problem, samples[:_N_SLOPES])
        problem.calls += local["calls"]
        jacobian, self._origin = np.median(local["jacobian"], axis=0), local["x"][0]
        offsets = self._offsets(samples)
        # A column whose slope changes from place to place would lead the first step astray.
        changes = np.median(np.linalg.norm(local["jacobian"] - jacobian, axis=2), axis=0)
        steady = changes < _STEADY * np.linalg.norm(jacobian, axis=1)
        narrowing, order = qr(jacobian.T * offsets.std(axis=0) * steady, mode="r", pivoting=True)
        n_tight = min(int(np.sum(np.abs(np.diag(narrowing)) > _TIGHT)), problem.ndim - 1)
        self.tight, self.loose = order[:n_tight], np.sort(order[n_tight:])
        self._slopes, self.calls_per_row = jacobian[self.tight], 4 + n_tight
        self._trend = np.linalg.lstsq(self._terms(offsets), offsets[:, self.tight])[0]
        centre = self._origin + np.median(offsets, axis=0)
        followers = np.setdiff1d(np.flatnonzero(steady & ~self._wraps), self.tight)
        self.response = Response(self._problem, centre, jacobian * steady[:, None], followers)

    def _offsets(self, cube: Array) -> Array:
        return climbing.offsets(climbing.from_cube(cube, self.flat), self._origin, self._wraps)

    def _terms(self, offsets: Array) -> Array:
        return np.c_[np.ones(len(offsets)), offsets[:, self.loose]]

    def _inside(self, x: Array) -> Array:
        return np.where(self.flat & ~self._wraps, np.clip(x, _MARGIN, SPAN - _MARGIN), x)

    def _step(self, slopes: Array, residuals: Array) -> tuple[Array, Array]:
        """Gauss-Newton's, and the curvature."""
        curvature = slopes @ slopes.mT + np.eye(self.tight.size)
        steps = np.linalg.solve(curvature, slopes @ residuals[..., None])[..., 0]
        return -np.clip(steps, -1, 1), curvature

    def __call__(self, cube: Array) -> Solution:
        """A step with the typical slopes comes near, and one with a row's own slopes arrives."""
        problem, tight, x = self._problem, self.tight, climbing.from_cube(cube, self.flat)
        x[:, tight] = self._origin[tight] + self._terms(self._offsets(cube)) @ self._trend
        x = self._inside(x)
        x[:, tight] += self._step(self._slopes, climbing.visit(problem, x).residuals)[0]
        x = self._inside(x)
        inwards = np.where(x[:, tight, None] > SPAN / 2, -1, 1)
        lengths = inwards * _NUDGE_SIGMAS / np.linalg.norm(self._slopes, axis=1, keepdims=True)
        nudged = x[:, None] + lengths * np.eye(problem.ndim)[tight]
        _, cost, residuals = climbing.visit(problem, np.concatenate([x[:, None], nudged], axis=1))
        slopes = (residuals[:, 1:] - residuals[:, :1]) / lengths
        slopes[np.isinf(cost).any(axis=1)] = self._slopes
        steps, curvature = self._step(slopes, residuals[:, 0])
        return Solution(x[:, tight] + steps, np.linalg.cholesky(curvature).astype(float))


class Profiled:
    """Draws the loose columns from ``marginal``, and scatters the tight ones about the profile.

    ``marginal`` is of rows from which the profile's ``response`` has been removed.
    """

    def __init__(self, profile: Profile, marginal: Proposal) -> None:
        self._profile, self._marginal, self._flat = profile, marginal, profile.flat[profile.tight]
        self._solved: dict[bytes, Solution] = {}  # for the last draws, whose densities come next

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        profile, cube = self._profile, np.full((n, self._profile.flat.size), 0.5)
        cube[:, profile.loose] = self._marginal.draw(n, rng)
        is_outside = ~is_inside(cube)
        x, factors = self._solve(cube := profile.response.added(cube))
        sigmas = mixture.student_draws(n, profile.tight.size, rng)
        scatter = np.vecmat(sigmas, np.linalg.inv(factors))
        cube[:, profile.tight] = climbing.displaced(x, scatter, self._flat)
        cube[is_outside | ~is_inside(cube)] = 0
        self._solved = {row.tobytes(): Solution(x[k], factors[k]) for k, row in enumerate(cube)}
        return cube

    def _solve(self, cube: Array) -> Solution:
        """In blocks, which bounds the memory."""
        n = self._flat.size
        parts = [self._profile(cube[k : k + _BLOCK]) for k in range(0, len(cube), _BLOCK)]
        none = Solution(np.empty((0, n)), np.empty((0, n, n)))
        return Solution(*map(np.concatenate, zip(none, *parts, strict=True)))

    def _solutions(self, cube: Array) -> Solution:
        known = [self._solved.pop(row.tobytes(), None) for row in cube]
        new = zip(*self._solve(cube[[each is None for each in known]]), strict=True)
        return Solution(*map(np.array, zip(*(each or next(new) for each in known), strict=True)))

    def ln_density(self, cube: Array) -> Array:
        profile, flat, (best, factors) = self._profile, self._flat, self._solutions(cube)
        x = climbing.from_cube(cube[:, profile.tight], flat)
        sigmas = np.vecmat(climbing.offsets(x, best, flat), factors)
        ln_scatter = mixture.ln_student(np.sum(sigmas**2, axis=1), flat.size)
        ln_scatter += np.log(np.einsum("kii->ki", factors)).sum(axis=1)
        ln_prior = -0.5 * x**2 @ ~flat - flat.size * np.log(SPAN)
        still, ln_ratio = profile.response.removed(cube)
        return self._marginal.ln_density(still[:, profile.loose]) + ln_ratio + ln_scatter - ln_prior
