"""Look for modes that the nested run lost, or never visited.

A narrow mode holds only a few live points, and chance can remove them all. Its last point stays
behind among the dead ones, far from any better point. We climb from such strays, and from points
all over the prior, to see where they lead.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from ..model.parameters import Array
from ..model.threads import thread_map
from . import climbing
from .checkpoint import Checkpoint, Step
from .coordinates import Coordinates
from .problem import TEAMS, NestedRun, Problem
from .spreading import spread

_STRAYS = 20
_BLOCK = 300  # dead points that are compared with the better ones after them
_STARTS_PER_PARAMETER = 3
_MAX_SUMMITS = 16
_NEGLIGIBLE_LN_Z = 12.0
_DISTINCT_SIGMAS = 3.0
_CLOUD_POINTS = 1500
_SPREAD_SUMMITS = 3
_SWEEPS = 4
_MANY_LOOSE = 8  # the nested run covers so wide a posterior well, and one sweep will do
_LOOSE = 0.05  # a parameter's width with the others held, over its prior's


def _strays(nested: NestedRun, problem: Problem) -> NDArray[np.intp]:
    """The rows of the most isolated dead points."""
    isolation = {}
    for start in range(0, len(nested.cube) - 3 * _BLOCK, _BLOCK):
        near = nested.cube[start : start + 4 * _BLOCK]
        points = Coordinates(near, np.ones(len(near)), problem.periodic, bend=False).from_cube(near)
        gaps = cdist(points[:_BLOCK], points[_BLOCK:]).min(axis=1)
        for row in np.argsort(gaps)[-3:].tolist():
            isolation[start + row] = gaps[row] / max(np.median(gaps), 1e-12)
    return np.array(sorted(isolation, key=lambda row: -isolation[row])[:_STRAYS], np.intp)


def _climb(problem: Problem, nested: NestedRun) -> Step:
    n_early = _STARTS_PER_PARAMETER * problem.ndim
    early = np.linspace(0, len(nested.cube) // 5, n_early, dtype=int)
    starts = nested.cube[np.r_[early, _strays(nested, problem), nested.ln_likelihood.argmax()]]
    shares = [starts[team::TEAMS] for team in range(TEAMS)]
    teams = thread_map(partial(climbing.climb, problem), shares, problem.threads)
    joined = {
        name: np.concatenate([own[name] for own in teams]) for name in ("x", "precision", "ln_z")
    }
    return joined | {"calls": sum(own["calls"] for own in teams)}


def search(problem: Problem, nested: NestedRun, seed: int, checkpoint: Checkpoint) -> list[Array]:
    """Rows of the cube about each summit that is high enough to matter, the main one included."""
    if problem.misfit is None:
        return []
    step, rng = checkpoint.step(lambda: _climb(problem, nested)), np.random.default_rng([seed, 3])
    problem.calls += int(step["calls"])
    ln_z, clouds = step["ln_z"], list[Array]()
    left = np.flatnonzero(ln_z > max(ln_z.max(), nested.ln_z) - _NEGLIGIBLE_LN_Z)
    while left.size and len(clouds) < _MAX_SUMMITS:
        highest = left[ln_z[left].argmax()]
        centre, precision = step["x"][highest], step["precision"][highest]
        sigmas = climbing.separations(step["x"][left], centre, precision, problem.periodic)
        left = left[sigmas > _DISTINCT_SIGMAS]
        stiffness, axes = np.linalg.eigh(precision)
        widths = np.maximum(stiffness, 1) ** -0.5
        offsets = (rng.standard_normal((_CLOUD_POINTS, problem.ndim)) * widths) @ axes.T
        cloud = climbing.to_cube(centre + offsets, problem.periodic)
        loose = np.flatnonzero(np.diag(precision) < _LOOSE**-2).tolist()
        if len(loose) > 2 and len(clouds) < _SPREAD_SUMMITS:
            sweeps = _SWEEPS if len(loose) <= _MANY_LOOSE else 1
            draws = np.random.default_rng([seed, 7, len(clouds)])
            cloud = spread(problem, cloud, loose * sweeps, draws, checkpoint)
        clouds.append(cloud)
    return clouds
