"""What a sampler sees: a function on the unit cube, evaluated many rows at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..model.parameters import Array
from ..model.threads import slices, thread_map

TEAMS = 2  # the samplers evaluate this many batches at once, given the threads

Report = Callable[[str], None]


@dataclass
class Problem:
    """The evidence is the integral of exp(``function``). ``calls`` counts the rows evaluated.

    ``misfit`` gives the function together with residuals, whose squares hold most of its curvature.
    ``bounded`` marks the columns whose priors have edges.
    """

    function: Callable[[Array], Array]
    periodic: NDArray[np.bool_]
    max_calls: float = np.inf
    threads: int = 1
    calls: int = 0
    report: Report = lambda _: None
    misfit: Callable[[Array], tuple[Array, Array]] | None = None
    bounded: NDArray[np.bool_] | bool = True

    @property
    def ndim(self) -> int:
        return self.periodic.size

    def in_teams(self, cube: Array) -> Array:
        """``function``, with the rows shared among the teams."""
        parts = [cube[rows] for rows in slices(len(cube), TEAMS)]
        return np.concatenate(thread_map(self.function, parts, self.threads))

    @property
    def exhausted(self) -> bool:
        return self.calls >= self.max_calls


@dataclass
class NestedRun:
    """Every dead and live point, with the logarithm of the prior volume that it stands for."""

    cube: Array
    ln_likelihood: Array
    ln_volume: Array
    ln_z: float
    ln_z_error: float
    finished: bool
