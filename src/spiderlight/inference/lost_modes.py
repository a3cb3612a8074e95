"""Look for modes that the nested run visited and then lost.

A narrow mode holds only a few live points, and chance can remove them all. Its last point stays
behind among the dead ones, far from any better point. From such strays we climb, by covariance
matrix adaptation (Hansen 2016), to see where they lead.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ..model.parameters import Array
from .checkpoint import Checkpoint, Step
from .coordinates import Coordinates
from .mixture import Mixture
from .problem import NestedRun, Problem

_CLIMBERS = 10
_BLOCK = 300  # dead points that are compared with the better ones after them
_OFFSPRING = 40
_GENERATIONS = 80


def _strays(nested: NestedRun, problem: Problem) -> list[tuple[Coordinates, Array]]:
    """The most isolated dead points, each in the coordinates of its contemporaries."""
    found = []
    for start in range(0, len(nested.cube) - 3 * _BLOCK, _BLOCK):
        near = nested.cube[start : start + 4 * _BLOCK]
        coordinates = Coordinates(near, np.ones(len(near)), problem.periodic, bend=False)
        points = coordinates.from_cube(near)
        gaps = cdist(points[:_BLOCK], points[_BLOCK:]).min(axis=1)
        found.append((gaps.max() / max(np.median(gaps), 1e-12), coordinates, points[gaps.argmax()]))
    return [stray[1:] for stray in sorted(found, key=lambda stray: -stray[0])[:_CLIMBERS]]


def _climb(
    problem: Problem, strays: list[tuple[Coordinates, Array]], rng: np.random.Generator
) -> Step:
    """All climb at once. Each stops when its cloud is about as wide as the posterior there."""
    n, ndim = len(strays), problem.ndim
    means, paths = np.array([point for _, point in strays]), np.zeros((n, ndim))
    factors, heights = np.tile(0.2 * np.eye(ndim), (n, 1, 1)), np.full(n, -np.inf)
    weights = np.log(_OFFSPRING / 2 + 0.5) - np.log(np.arange(1, _OFFSPRING // 2 + 1))
    weights /= weights.sum()
    climbing, calls = list(range(n)), 0
    for _ in range(_GENERATIONS):
        steps = {k: rng.standard_normal((_OFFSPRING, ndim)) @ factors[k].T for k in climbing}
        cubes, ln_priors = zip(
            *(strays[k][0].to_cube(means[k] + steps[k]) for k in climbing), strict=True
        )
        found = problem.function(np.concatenate(cubes)).reshape(-1, _OFFSPRING)
        calls += found.size
        for k, ln_likelihood, ln_prior in zip(steps, found, ln_priors, strict=True):
            order = np.argsort(-ln_likelihood - ln_prior)[: weights.size]
            best, heights[k] = steps[k][order], ln_likelihood.max()
            means[k] += weights @ best
            paths[k] = 0.8 * paths[k] + 0.6 * weights @ best / np.linalg.norm(weights)
            covariance = 0.7 * factors[k] @ factors[k].T + 0.25 * (best.T * weights) @ best
            factors[k] = np.linalg.cholesky(
                covariance + 0.05 * np.outer(paths[k], paths[k]) + 1e-14 * np.eye(ndim)
            )
            if ln_likelihood[order[-1]] > heights[k] - 0.5 * np.sqrt(ndim):
                climbing.remove(k)
        if not climbing:
            break
    return {"means": means, "factors": factors, "heights": heights, "calls": calls}


def search(
    problem: Problem, nested: NestedRun, seed: int, checkpoint: Checkpoint
) -> list[tuple[Coordinates, Mixture]]:
    """A distribution over each summit that is high enough to matter, the main one included."""
    if not (strays := _strays(nested, problem)):
        return []
    step = checkpoint.step(lambda: _climb(problem, strays, np.random.default_rng([seed, 3])))
    problem.calls += int(step["calls"])
    high = np.flatnonzero(step["heights"] > nested.ln_likelihood.max() - 10 - problem.ndim)
    return [
        (strays[k][0], Mixture(np.ones(1), step["means"][[k]], 1.5 * step["factors"][[k]]))
        for k in high
    ]
