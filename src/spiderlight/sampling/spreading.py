"""Spread samples over what the data leave free.

A spot too small to see can be anywhere. No Gaussian about a summit shows that, and a proposal
that learns from its own draws creeps there only slowly.
"""

import numpy as np

from .checkpoint import Checkpoint, Step
from .problem import Array, Mask, Problem


def spread(
    problem: Problem,
    cube: Array,
    loose: Mask,
    sweeps: int,
    rng: np.random.Generator,
    checkpoint: Checkpoint,
) -> Array:
    """Metropolis steps, each of which draws one ``loose`` column afresh from its prior.

    A resumed fit skips them, so ``rng`` must be used for nothing else.
    """
    columns = np.flatnonzero(loose).tolist() * sweeps

    def walk() -> Step:
        here, ln_likelihood = cube.copy(), problem.evaluate(cube)
        for column in columns:
            tried = here.copy()
            tried[:, column] = rng.random(len(here))
            found = problem.evaluate(tried)
            moved = found > ln_likelihood - rng.standard_exponential(len(here))
            here[moved], ln_likelihood[moved] = tried[moved], found[moved]
        return {"cube": here}

    problem.report("searching for lost modes")
    problem.calls += len(cube) * (1 + len(columns))
    return checkpoint.step(walk)["cube"]
