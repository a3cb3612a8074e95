"""Climb to the posterior's local summits from many starts at once, by Levenberg-Marquardt.

We climb in coordinates where the prior is a unit Gaussian, or flat along a periodic parameter.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .checkpoint import Step, concatenated
from .coordinates import SPAN
from .problem import N_BATCHES, Array, Mask, Problem, batches

_MAX_STEPS = 60
_FIRST_DAMPING = 1e3  # so that first steps move only what the data hold tightly
_DAMPING_CHANGES = np.array([0.1, 1, 10])
_LEAST_GAIN = 0.02  # in chi-squared
_DISTINCT_SIGMAS = 3.0  # climbers that end closer than this reached the same summit
_FIRST_CURVATURE = 1e5  # which sets the first differences to a thousandth of the prior's width
_ROWS_TO_SHARE = 400  # fewer take less time than a second call from Python does


def to_cube(x: Array, periodic: Mask) -> Array:
    return np.where(periodic, x / SPAN % 1, ndtr(x))


def from_cube(cube: Array, periodic: Mask) -> Array:
    return np.where(periodic, cube * SPAN, ndtri(np.clip(cube, 1e-15, 1 - 1e-15)))


def offsets(x: Array, origin: Array, periodic: Mask) -> Array:
    """The shorter way round, along a periodic parameter."""
    apart = x - origin
    apart[..., periodic] -= SPAN * np.rint(apart[..., periodic] / SPAN)
    return apart


def displaced(x: Array, steps: Array, periodic: Mask) -> Array:
    """Rows of the cube. One that went over half way round is void, as ``offsets`` would miss it."""
    is_void = np.any(np.abs(steps[:, periodic]) > SPAN / 2, axis=1, keepdims=True)
    return np.where(is_void, 0, to_cube(x + steps, periodic))


class _Place(NamedTuple):
    """``cost`` is -2 ln(posterior). It is mostly the sum of the residuals' squares."""

    x: Array
    cost: Array
    residuals: Array

    @property
    def remainder(self) -> Array:
        return self.cost - np.sum(self.residuals**2, axis=-1)


def visit(problem: Problem, x: Array) -> _Place:
    """The last axis of x is the parameters'. The cost is infinite where there is no model."""
    assert problem.misfit is not None
    rows = x.reshape(-1, problem.ndim)
    cube = to_cube(rows, problem.periodic)
    shares = batches(len(cube), N_BATCHES if len(cube) > _ROWS_TO_SHARE else 1)
    parts = problem.map(problem.misfit, [cube[share] for share in shares])
    ln_likelihood, residuals = map(np.concatenate, zip(*parts, strict=True))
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
    near = visit(problem, here.x[:, None] + lengths[..., None] * axes.mT)
    if (blocked := np.isinf(near.cost)).any():
        lengths[blocked] *= -1
        behind = visit(problem, (2 * here.x[:, None] - near.x)[blocked])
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
    straight = visit(problem, here.x[:, None] + steps)
    drift = straight.residuals - here.residuals[:, None] - np.vecmat(steps, jacobian)
    bent = visit(problem, straight.x - np.matvec(inverse @ jacobian, drift))
    return _Place(*(np.concatenate(pair, axis=1) for pair in zip(straight, bent, strict=True)))


def _laplace(place: _Place, curvature: Array) -> Step:
    """The inverse covariance and ln Z of a Gaussian about each point, no wider than the prior."""
    stiffness, axes = np.linalg.eigh(curvature)
    stiffness = np.maximum(stiffness, 1)
    return {
        "x": place.x,
        "precision": (axes * stiffness[:, None]) @ axes.mT,
        "ln_z": -0.5 * (place.cost + np.log(stiffness).sum(axis=1)),
    }


def survey(problem: Problem, cube: Array) -> Step:
    """Laplace's approximation at each row that has a model, and half the cost's gradient there."""
    here = visit(problem, from_cube(cube, problem.periodic))
    here, calls = _Place(*(part[np.isfinite(here.cost)] for part in here)), len(cube)
    curvature = np.tile(_FIRST_CURVATURE * np.eye(problem.ndim), (len(here.x), 1, 1))
    for _ in range(2):  # the first pass finds the axes and the lengths for the second
        jacobian, gradient, n_calls = _slopes(problem, here, curvature)
        curvature, calls = jacobian @ jacobian.mT, calls + n_calls
    return _laplace(here, curvature) | {
        "gradient": gradient,
        "jacobian": jacobian,
        "residuals": here.residuals,
        "calls": calls,
    }


def climb(problem: Problem, cube: Array, max_steps: int = _MAX_STEPS) -> Step:
    """Laplace's approximation at each start's summit, and under ``path_``, at each step to it."""
    state = visit(problem, from_cube(np.clip(cube, 1e-9, 1 - 1e-9), problem.periodic))
    curvature = np.tile(_FIRST_CURVATURE * np.eye(problem.ndim), (len(cube), 1, 1))
    climbing, calls = np.flatnonzero(np.isfinite(state.cost)), len(cube)
    damping, path = np.full(len(cube), _FIRST_DAMPING), []
    for _ in range(max_steps):
        if not climbing.size:
            break
        here = _Place(*(part[climbing] for part in state))
        jacobian, gradient, n_calls = _slopes(problem, here, curvature[climbing])
        curvature[climbing] = jacobian @ jacobian.mT
        path.append(_laplace(here, curvature[climbing]))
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
    summits = _laplace(state, curvature)
    passed = concatenated([*path, summits])
    return summits | {f"path_{name}": part for name, part in passed.items()} | {"calls": calls}


class Summit(NamedTuple):
    """A high place, with its Laplace's ln Z and the number of climbers that came to it."""

    cube: Array
    ln_z: float
    visits: int


def distinct_summits(climbed: Step, periodic: Mask, depth: float, kind: str = "") -> list[Summit]:
    """Those of ``climb`` within this of the greatest ln Z, once each, from that one down."""
    x, precision, ln_z = (climbed[kind + name] for name in ("x", "precision", "ln_z"))
    left, summits = np.flatnonzero(ln_z > ln_z.max() - depth), []
    while left.size:
        highest = left[ln_z[left].argmax()]
        apart = offsets(x[left], x[highest], periodic)
        near = np.sum(apart @ precision[highest] * apart, axis=1) <= _DISTINCT_SIGMAS**2
        summits.append(Summit(to_cube(x[highest], periodic), ln_z[highest], int(near.sum())))
        left = left[~near]
    return summits
