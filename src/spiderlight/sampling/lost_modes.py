"""Look for modes that the nested run lost, or never visited.

A narrow mode holds only a few live points, and chance can remove them all. Its last point stays
behind among the dead ones, far from any better point. We climb from such isolated points, and from
points all over the prior, to see where they lead.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from . import climbing
from .checkpoint import Checkpoint
from .coordinates import Coordinates
from .problem import Array, NestedRun, Problem
from .spreading import spread

_N_ISOLATED = 20
_BLOCK = 300  # dead points that are compared with the better ones after them
_STARTS_PER_PARAMETER = 3
_MAX_SUMMITS = 16
_NEGLIGIBLE_LN_Z = 12.0  # generous, since Laplace's estimate can be off by several
_CLOUD_POINTS = 1500
_SPREAD_SUMMITS = 3  # spreading is costly, so only the highest get it
_SWEEPS = 4
_MANY_LOOSE = 8  # the nested run covers so wide a posterior well, and one sweep will do
_LOOSE = 0.05  # a parameter's width with the others held, over its prior's


def _isolated(nested: NestedRun, problem: Problem) -> NDArray[np.intp]:
    """The rows of the dead points that lie furthest from any better one."""
    isolation = {}
    for start in range(0, len(nested.cube) - 3 * _BLOCK, _BLOCK):
        near = nested.cube[start : start + 4 * _BLOCK]
        points = Coordinates(near, np.ones(len(near)), problem.periodic, bend=False).from_cube(near)
        gaps = cdist(points[:_BLOCK], points[_BLOCK:]).min(axis=1)
        for row in np.argsort(gaps)[-3:].tolist():
            isolation[start + row] = gaps[row] / max(np.median(gaps), 1e-12)
    return np.array(sorted(isolation, key=lambda row: -isolation[row])[:_N_ISOLATED], np.intp)


def _starts(problem: Problem, nested: NestedRun) -> Array:
    """The early dead points are spread over the whole prior."""
    early = np.linspace(0, len(nested.cube) // 5, _STARTS_PER_PARAMETER * problem.ndim, dtype=int)
    return nested.cube[np.r_[early, _isolated(nested, problem), nested.ln_likelihood.argmax()]]


def search(problem: Problem, nested: NestedRun, seed: int, checkpoint: Checkpoint) -> list[Array]:
    """Rows of the cube about each summit that is high enough to matter, the main one included."""
    if problem.misfit is None:
        return []
    problem.report("searching for lost modes")
    climbed = checkpoint.step(lambda: climbing.climb_in_batches(problem, _starts(problem, nested)))
    problem.calls += int(climbed["calls"])
    floor = max(climbed["ln_z"].max(), nested.ln_z) - _NEGLIGIBLE_LN_Z
    summits = climbing.distinct_summits(climbed, problem.periodic, floor)
    rng, clouds = np.random.default_rng([seed, 3]), []
    for rank, summit in enumerate(summits[:_MAX_SUMMITS]):
        cloud, loose = summit.draw(_CLOUD_POINTS, rng), np.diag(summit.precision) < _LOOSE**-2
        if loose.sum() > 2 and rank < _SPREAD_SUMMITS:
            sweeps = _SWEEPS if loose.sum() <= _MANY_LOOSE else 1
            draws = np.random.default_rng([seed, 7, rank])
            cloud = spread(problem, cloud, loose, sweeps, draws, checkpoint)
        clouds.append(cloud)
    return clouds
