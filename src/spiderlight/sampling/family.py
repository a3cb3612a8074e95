"""Proposals that cover one posterior in different ways, and how the draws are shared among them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from . import proposals
from .problem import Array, Problem
from .proposals import Blend, Cloud, Proposal

# The least share of the draws for each proposal. The rest go to those that explain the posterior.
_LEAST_SHARES = {
    "ridge": 0.05,  # one, bent
    "ridge to the edge": 0.05,  # the same, where it runs into the edge of a prior
    "branches": 0.05,  # several
    "flattened": 0.12,  # branches of the likelihood's square root, which reach past the posterior
    "outskirts": 0.10,  # branches of the scouts
    "misses": 0.10,  # branches of the draws that were too heavy
    "modes": 0.04,  # tangents at all that the search found, so that nothing is ever forgotten
    "holes": 0.04,  # tangents at the heaviest draws
}
_RIDGE_COMPONENTS = 8
# A larger round can pay for a larger proposal, until its density would cost more than the model.
_DRAWS_PER_BRANCH, _MAX_BRANCHES = 1000, 24


class Family:
    """``blend`` is a proposal for these columns of the cube. It is given rows with all of them."""

    def __init__(self, problem: Problem, columns: NDArray[np.intp]) -> None:
        bounded = np.broadcast_to(problem.bounded, problem.ndim)[columns]
        self._problem = replace(problem, periodic=problem.periodic[columns], bounded=bounded)
        self._columns = columns
        self._parts: dict[str, Proposal] = {}
        self.blend = Blend([], np.empty(0))

    def _fitted(self, name: str, cloud: Cloud, n_draws: int, rng: np.random.Generator) -> Proposal:
        problem, cloud = self._problem, Cloud(cloud.cube[:, self._columns], cloud.weights)
        if name.startswith("ridge"):
            return proposals.ridge(problem, cloud, _RIDGE_COMPONENTS, name != "ridge", rng)
        n = min(max(n_draws // _DRAWS_PER_BRANCH, 2), _MAX_BRANCHES)
        return proposals.branches(problem, cloud, 2 * n if name == "outskirts" else n, rng)

    def fit(
        self, clouds: dict[str, Cloud], n_draws: int, rng: np.random.Generator
    ) -> dict[str, Proposal]:
        """A proposal for each named cloud, with the effort that a round of this size is worth."""
        rngs = dict(zip(clouds, rng.spawn(len(clouds)), strict=True))
        fits = self._problem.map(
            lambda name: self._fitted(name, clouds[name], n_draws, rngs[name]), list(clouds)
        )
        return dict(zip(clouds, fits, strict=True))

    def merits(self, rows: Array) -> dict[str, float]:
        """How much of these rows each proposal explains. It should not have been fitted to them."""
        if not self._parts:
            return {}
        merits = self.blend.responsibilities(rows[:, self._columns])
        return dict(zip(self._parts, merits, strict=True))

    def update(self, parts: dict[str, Proposal], merits: dict[str, float]) -> None:
        """These replace any of the same name. One with no merit yet is trusted."""
        self._parts |= parts
        least = np.array([_LEAST_SHARES[name] for name in self._parts])
        earned = np.array([merits.get(name, 1.0) for name in self._parts])
        shares = least + (1 - least.sum()) * earned / earned.sum()
        self.blend = Blend(list(self._parts.values()), shares)
