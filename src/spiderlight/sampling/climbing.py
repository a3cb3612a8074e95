"""Climb to the posterior's local summits from many starts at once, by Levenberg-Marquardt.

We climb in coordinates where the prior is a unit Gaussian, or flat along a periodic parameter.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .checkpoint import Step, concatenated
from .coordinates import SPAN
from .problem import N_BATCHES, Array, Mask, Problem

_MAX_STEPS = 60
_DAMPING_CHANGES = np.array([0.1, 1, 10])
_LEAST_GAIN = 0.02  # in chi-squared
_DISTINCT_SIGMAS = 3.0  # climbers that end closer than this reached the same summit


def to_cube(x: Array, periodic: Mask) -> Array:
    return np.where(periodic, x / SPAN % 1, ndtr(x))


class _Place(NamedTuple):
    """``cost`` is -2 ln(posterior). It is mostly the sum of the residuals' squares."""

    x: Array
    cost: Array
    residuals: Array

    @property
    def remainder(self) -> Array:
        return self.cost - np.sum(self.residuals**2, axis=-1)


def _visit(problem: Problem, x: Array) -> _Place:
    """The last axis of x is the parameters'. The cost is infinite where there is no model."""
    assert problem.misfit is not None
    rows = x.reshape(-1, problem.ndim)
    ln_likelihood, residuals = problem.misfit(to_cube(rows, problem.periodic))
    pulls = rows * ~problem.periodic
    cost = np.sum(pulls**2, axis=1) - 2 * ln_likelihood
    residuals = np.where(np.isfinite(cost)[:, None], np.hstack([residuals, pulls]), 0)
    return _Place(x, cost.reshape(x.shape[:-1]), residuals.reshape(*x.shape[:-1], -1))


def _slopes(problem: Problem, here: _Place, curvature: Array) -> tuple[Array, Array, int]:
    """The residuals' Jacobian, half the cost's gradient, and the calls that they took.

    Differences are taken along the principal axes, a fraction of the posterior's width apart.
    """
    stiffness, axes = np.linalg.eigh(curvature)
    lengths = np.clip(0.3 / np.sqrt(np.maximum(stiffness, 1)), 1e-4, 0.02)
    near = _visit(problem, here.x[:, None] + lengths[..., None] * axes.mT)
    if (blocked := np.isinf(near.cost)).any():
        lengths[blocked] *= -1
        behind = _visit(problem, (2 * here.x[:, None] - near.x)[blocked])
        near.cost[blocked], near.residuals[blocked] = behind.cost, behind.residuals
    per_length = np.isfinite(near.cost) / lengths
    jacobian = axes @ ((near.residuals - here.residuals[:, None]) * per_length[..., None])
    others = np.nan_to_num(near.remainder - here.remainder[:, None], posinf=0) * per_length / 2
    gradient = np.matvec(jacobian, here.residuals) + np.matvec(axes, others)
    return jacobian, gradient, blocked.size + int(blocked.sum())


def _trials(
    problem: Problem, here: _Place, jacobian: Array, gradient: Array, dampings: Array
) -> _Place:
    """For each damping, a straight step, and then one that is bent back on to the ridge."""
    jacobian = jacobian[:, None]
    inverse = np.linalg.inv(
        jacobian @ jacobian.mT + dampings[..., None, None] * np.eye(problem.ndim)
    )
    steps = -np.matvec(inverse, gradient[:, None])
    steps /= np.maximum(np.abs(steps).max(axis=-1, keepdims=True), 1)
    straight = _visit(problem, here.x[:, None] + steps)
    drift = straight.residuals - here.residuals[:, None] - np.vecmat(steps, jacobian)
    bent = _visit(problem, straight.x - np.matvec(inverse @ jacobian, drift))
    return _Place(*(np.concatenate(pair, axis=1) for pair in zip(straight, bent, strict=True)))


def climb(problem: Problem, cube: Array) -> Step:
    """Each start's summit, with the inverse covariance and ln Z of Laplace's approximation."""
    periodic, n = problem.periodic, len(cube)
    state = _visit(problem, np.where(periodic, cube * SPAN, ndtri(np.clip(cube, 1e-9, 1 - 1e-9))))
    curvature, damping = np.tile(1e5 * np.eye(problem.ndim), (n, 1, 1)), np.full(n, 1e4)
    climbing, calls = np.flatnonzero(np.isfinite(state.cost)), n
    for _ in range(_MAX_STEPS):
        if not climbing.size:
            break
        here = _Place(*(part[climbing] for part in state))
        jacobian, gradient, n_calls = _slopes(problem, here, curvature[climbing])
        curvature[climbing] = jacobian @ jacobian.mT
        # With too little damping for its curvature, a matrix would be singular.
        least = 0.1 + 1e-11 * curvature[climbing].max(axis=(1, 2))
        dampings = np.maximum(damping[climbing], least)[:, None] * _DAMPING_CHANGES
        tried = _trials(problem, here, jacobian, gradient, dampings)
        calls += n_calls + tried.cost.size
        best = np.arange(climbing.size), tried.cost.argmin(axis=1)
        gain = here.cost - tried.cost[best]
        for part, new in zip(state, tried, strict=True):
            part[climbing[gain > 0]] = new[best][gain > 0]
        damping[climbing] = np.where(gain > 0, np.tile(dampings, 2)[best], 10 * dampings[:, -1])
        climbing = climbing[
            np.where(gain > 0, gain > _LEAST_GAIN, damping[climbing] < 1e10 * least)
        ]
    stiffness, axes = np.linalg.eigh(curvature)
    stiffness = np.maximum(stiffness, 1)  # no wider than the prior
    return {
        "x": state.x,
        "precision": (axes * stiffness[:, None]) @ axes.mT,
        "ln_z": -0.5 * (state.cost + np.log(stiffness).sum(axis=1)),
        "calls": calls,
    }


def climb_in_batches(problem: Problem, cube: Array) -> Step:
    """As ``climb``, in another order. The batches take turns, so that they get like starts."""
    starts = [cube[batch::N_BATCHES] for batch in range(N_BATCHES)]
    return concatenated(problem.map(partial(climb, problem), starts))


class Summit(NamedTuple):
    """A local maximum, and Laplace's Gaussian about it, in the climbers' coordinates."""

    x: Array
    precision: Array
    periodic: Mask

    @property
    def cube(self) -> Array:
        return to_cube(self.x, self.periodic)

    def sigmas_to(self, x: Array) -> Array:
        offsets = np.where(self.periodic, (x - self.x + SPAN / 2) % SPAN - SPAN / 2, x - self.x)
        return np.sqrt(np.sum(offsets @ self.precision * offsets, axis=1))

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Rows of the cube."""
        stiffness, axes = np.linalg.eigh(self.precision)
        widths = np.maximum(stiffness, 1) ** -0.5
        offsets = (rng.standard_normal((n, self.x.size)) * widths) @ axes.T
        return to_cube(self.x + offsets, self.periodic)


def distinct_summits(climbed: Step, periodic: Mask, least_ln_z: float = -np.inf) -> list[Summit]:
    """Those that ``climb`` reached, once each, from the greatest evidence down."""
    ln_z, summits = climbed["ln_z"], []
    left = np.flatnonzero(ln_z > least_ln_z)
    while left.size:
        highest = left[ln_z[left].argmax()]
        summits.append(Summit(climbed["x"][highest], climbed["precision"][highest], periodic))
        left = left[summits[-1].sigmas_to(climbed["x"][left]) > _DISTINCT_SIGMAS]
    return summits
