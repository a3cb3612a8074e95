"""Where to climb from. A whole climb takes hundreds of calls, so the starts are chosen with care."""

import numpy as np
from scipy.spatial.distance import cdist

from . import climbing
from .checkpoint import Step
from .coordinates import Coordinates
from .problem import Array, NestedRun, Problem, first_points

_TRIAL_STEPS = 3  # a tenth of a climb, and enough to show where it is heading
_N_ISOLATED = 20
_BLOCK = 300  # dead points that are compared with the better ones after them


def screened(problem: Problem, n: int, rng: np.random.Generator) -> Step:
    """Draws from the prior after a few steps uphill, the most promising first.

    Three orders take turns. The highest come first in one. In the others it is those furthest from
    any higher one, which may have a small basin to themselves: of all, and of the higher half.
    """
    drawn = first_points(problem, n, rng)
    climbed = climbing.climb(problem, drawn["cube"], _TRIAL_STEPS)
    cube, ln_z = climbing.to_cube(climbed["x"], problem.periodic), climbed["ln_z"]
    gaps = np.where(ln_z > ln_z[:, None], cdist(cube, cube), np.inf).min(axis=1)
    turns = np.argsort([-ln_z, -gaps, -gaps * (ln_z >= np.median(ln_z))], stable=True).T.ravel()
    return {"cube": cube[list(dict.fromkeys(turns))], "calls": drawn["calls"] + climbed["calls"]}


def crossed(summits: Array, n: int, rng: np.random.Generator) -> Array:
    """Summits with about half of their parameters drawn afresh: modes often share the rest."""
    shape = n, summits.shape[1]
    return np.where(rng.random(shape) < 0.5, rng.random(shape), np.resize(summits, shape))


def mirrored(summit: Array) -> Array:
    """The summit with each parameter in turn as far to the other side of its prior's middle.

    A near symmetry, such as a spot's between north and south, leaves a twin there. Its basin may be
    too small for a random start, since all the other parameters must be right.
    """
    return np.where(np.eye(summit.size), 1 - summit, summit)


def isolated(nested: NestedRun, problem: Problem) -> Array:
    """A nested run's best point, and the dead points that lie furthest from any better one.

    A narrow mode holds only a few live points, and chance can remove them all. Its last one stays
    behind among the dead.
    """
    isolation = {}
    for start in range(0, len(nested.cube) - 3 * _BLOCK, _BLOCK):
        near = nested.cube[start : start + 4 * _BLOCK]
        points = Coordinates(near, np.ones(len(near)), problem.periodic, bend=False).from_cube(near)
        gaps = cdist(points[:_BLOCK], points[_BLOCK:]).min(axis=1)
        for row in np.argsort(gaps)[-3:].tolist():
            isolation[start + row] = gaps[row] / max(np.median(gaps), 1e-12)
    rows = sorted(isolation, key=lambda row: -isolation[row])[:_N_ISOLATED]
    return nested.cube[[int(nested.ln_likelihood.argmax()), *rows]]
