"""The importance sampler's proposal, and how it learns from its own draws."""

from functools import partial

import numpy as np

from . import lost_modes, proposals
from .checkpoint import Checkpoint
from .posterior import Posterior, joined, tempered
from .problem import Array, NestedRun, Problem
from .proposals import Blend, Proposal
from .spreading import spread

ROUND = 10_000  # draws: enough to fit a mixture to, in a second of the model's time

# The fewest draws that each proposal makes in a round, so that none is ever starved.
_LEAST_LEARNT = 800
_LEAST_SUMMIT = 100
# By the likelihood's power. The nested run, so flattened, covers modes that it undervalued.
_LEAST_FLATTENED = {0.5: 500, 0.2: 300}

_MAX_COMPONENTS = 32  # more would cost more to fit than they save in draws
_COMPONENTS_PER_ROUND = 4  # each round's draws can support a few more
_FLATTENED_COMPONENTS, _SUMMIT_COMPONENTS = 8, 4
_REMEMBERED_ROUNDS = 20  # once there are this many, one more changes the fit little
_RESPONSIBILITY_POINTS = 500  # enough to share out the draws to a few per cent

# A proposal that is still adapting after the remembered rounds has holes, which Metropolis steps fill.
_SPREAD_EVERY = 8
_SPREAD_POINTS = 3000
_SPREAD_SWEEPS = 2
_LOOSE = 0.08  # a column's scatter in the cube, where the prior's is 0.29


def _softened(sample: Posterior) -> Array:
    """Weights with the largest cut down, so that a few points cannot pull the fit about."""
    n_cut = int(np.sqrt(sample.ln_weight.size) / 4)
    ceiling = np.sort(sample.ln_weight[np.isfinite(sample.ln_weight)])[-n_cut:][0]
    weights = np.exp(np.minimum(sample.ln_weight - ceiling, 0))
    return weights / weights.sum()


class Adaptation:
    """Three proposals learn from the draws. The rest stay on the nested run and on each summit.

    ``earlier`` is a posterior of nearly the same function, and a better start than the nested run.
    """

    blend: Blend

    def __init__(
        self,
        problem: Problem,
        nested: NestedRun,
        seed: int,
        checkpoint: Checkpoint,
        earlier: Posterior | None,
    ) -> None:
        self._problem, self._seed, self._checkpoint = problem, seed, checkpoint
        self._rng, self._is_fresh = np.random.default_rng([seed, 2]), earlier is None
        clouds = lost_modes.search(problem, nested, seed, checkpoint) if self._is_fresh else []
        self._fixed = self._fixed_proposals(nested, clouds)
        self._least = np.array(
            [*[_LEAST_LEARNT] * 3, *_LEAST_FLATTENED.values(), *[_LEAST_SUMMIT] * len(clouds)]
        )
        # The other draws go to each proposal as it explains the posterior. At first, to the bent one.
        self._responsibilities = np.eye(self._least.size)[0]
        self._history = [earlier or tempered(nested)]

    def _fixed_proposals(self, nested: NestedRun, clouds: list[Array]) -> list[Proposal]:
        periodic = self._problem.periodic
        flattened = [
            proposals.thinned(nested.cube, _softened(tempered(nested, power)), self._rng)
            for power in _LEAST_FLATTENED
        ]
        return [proposals.fit(*points, periodic, _FLATTENED_COMPONENTS) for points in flattened] + [
            proposals.fit(cloud, np.ones(len(cloud)), periodic, _SUMMIT_COMPONENTS)
            for cloud in clouds
        ]

    def _pooled(self) -> tuple[Array, Array]:
        """The rows and weights of earlier rounds. Each counts for its effective number of points."""
        weights = np.concatenate([w / (w @ w) for w in map(_softened, self._history)])
        return joined(self._history).cube, weights

    def _fill_holes(self, round_number: int) -> None:
        rng, (cube, weights) = np.random.default_rng([self._seed, 8, round_number]), self._pooled()
        cube = cube[rng.choice(len(cube), _SPREAD_POINTS, p=weights / weights.sum())]
        loose = cube.std(axis=0) > _LOOSE
        cube = spread(self._problem, cube, loose, _SPREAD_SWEEPS, rng, self._checkpoint)
        self._history.append(Posterior(cube, np.full(len(cube), np.nan), np.zeros(len(cube))))

    def _learnt_proposals(self) -> list[Proposal]:
        """For one bent ridge, for several, and for one that runs into a prior's edge."""
        supported = _COMPONENTS_PER_ROUND * (1 + len(self._history))
        n_components = min(supported, _MAX_COMPONENTS) if self._is_fresh else _MAX_COMPONENTS
        points = proposals.thinned(*self._pooled(), self._rng)
        fit = partial(proposals.fit, *points, self._problem.periodic, n_components)
        shapes = [(True, False), (False, False), (True, self._problem.bounded)]
        return self._problem.map(lambda shape: fit(*shape), shapes)

    def improve(self, round_number: int) -> None:
        """Fit the proposals again. Late in a long run, every other round will do."""
        is_late = round_number >= _REMEMBERED_ROUNDS
        if is_late and round_number % _SPREAD_EVERY == _REMEMBERED_ROUNDS % _SPREAD_EVERY:
            self._fill_holes(round_number)
        if not is_late or round_number % 2 == 0:
            spare = self._rng.multinomial(ROUND - self._least.sum(), self._responsibilities)
            self.blend = Blend(self._learnt_proposals() + self._fixed, self._least + spare)

    def learn_from(self, draws: Posterior, round_number: int) -> None:
        self._history = [*self._history[-_REMEMBERED_ROUNDS:], draws]
        if round_number == 1 and self._is_fresh:
            del self._history[0]  # the nested run, whose weights are biased
        rows = self._rng.choice(ROUND, _RESPONSIBILITY_POINTS, p=_softened(draws))
        self._responsibilities = self.blend.responsibilities(draws.cube[rows])
