"""Importance sampling, which gives the final weights and the evidence.

The nested run finds the modes, but its weights and ln Z are off by more than its error says.
We fit a heavy-tailed mixture to it, improve that on its own draws, freeze it, and draw afresh.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp
from scipy.stats import genpareto

from ..errors import InputError
from ..model.parameters import Array
from ..model.threads import slices, thread_map
from . import lost_modes, proposals
from .checkpoint import Checkpoint, Step
from .problem import TEAMS, NestedRun, Problem
from .proposals import Blend, Proposal

MIN_EFFECTIVE_SAMPLES = 2000
MAX_LN_Z_ERROR = 0.1
MAX_PARETO_K = 0.7

_ROUND = 10_000
_ADAPTING_ROUNDS = 80  # after these the proposal is frozen, however poor
_MAX_ROUNDS = 400
_REMEMBERED_ROUNDS = 20  # once there are this many, one more changes the fit little
# The fewest draws in a round. The nested run, flattened by a power, covers modes that it undervalued.
_FLATTENED = {0.5: 500, 0.2: 300}
_LEAST_LEARNT = 800
_LEAST_SUMMIT = 100


@dataclass
class Posterior:
    cube: Array
    ln_likelihood: Array
    ln_weight: Array

    @property
    def weights(self) -> Array:
        return np.exp(self.ln_weight - logsumexp(self.ln_weight))

    @property
    def ln_z(self) -> float:
        return float(logsumexp(self.ln_weight) - np.log(self.ln_weight.size))

    @property
    def effective_samples(self) -> float:
        return float(1 / np.sum(self.weights**2))

    @property
    def ln_z_error(self) -> float:
        return float(np.sqrt(max(1 / self.effective_samples - 1 / self.ln_weight.size, 0)))

    @property
    def pareto_k(self) -> float:
        """The shape of the weights' tail (Vehtari et al. 2024). Above 0.7, errors are too small."""
        tail = np.sort(self.weights)[-int(3 * np.sqrt(self.ln_weight.size)) - 1 :]
        excess = (tail[1:] - tail[0]) / tail[-1]
        if np.median(excess) < 1e-12:
            return 9.0 if self.effective_samples < tail.size else 0.0
        return float(genpareto.fit(excess / np.median(excess), 0.3, floc=0, scale=1)[0])

    def resample(self, n: int, rng: np.random.Generator) -> NDArray[np.intp]:
        """The indices of n equally weighted samples, in random order."""
        marks = (np.arange(n) + rng.random()) / n
        rows = np.searchsorted(np.cumsum(self.weights), marks)
        return rng.permutation(np.minimum(rows, self.ln_weight.size - 1))


def tempered(nested: NestedRun, power: float = 1.0) -> Posterior:
    """The nested run's points, weighted for a power of the likelihood."""
    ln_weight = nested.ln_volume + power * nested.ln_likelihood
    return Posterior(nested.cube, nested.ln_likelihood, ln_weight)


def _joined(parts: list[Posterior]) -> Posterior:
    names = ("cube", "ln_likelihood", "ln_weight")
    return Posterior(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def _softened(sample: Posterior) -> Array:
    """Weights with the largest cut down, so that a few points cannot pull the fit about."""
    n_cut = int(np.sqrt(sample.ln_weight.size) / 4)
    ceiling = np.sort(sample.ln_weight[np.isfinite(sample.ln_weight)])[-n_cut:][0]
    weights = np.exp(np.minimum(sample.ln_weight - ceiling, 0))
    return weights / weights.sum()


def _draw(problem: Problem, blend: Blend, rng: np.random.Generator) -> Step:
    cube = blend.draw(rng)

    def weigh(rows: slice) -> Posterior:
        own = cube[rows]
        inside = np.all((own > 1e-14) & (own < 1 - 1e-14), axis=1)
        ln_likelihood = np.full(len(own), -np.inf)
        ln_likelihood[inside] = problem.function(own[inside])
        return Posterior(own, ln_likelihood, ln_likelihood - blend.ln_density(own))

    return vars(
        _joined(thread_map(weigh, slices(len(cube), 4 * TEAMS), min(problem.threads, TEAMS)))
    )


def _learnt(problem: Problem, history: list[Posterior], rng: np.random.Generator) -> list[Proposal]:
    """Two fits to the draws so far. Bent coordinates suit one ridge, and straight ones several."""
    # Each earlier round counts for its effective number of points.
    pooled = np.concatenate([w / (w @ w) for w in map(_softened, history)])
    points = proposals.thinned(_joined(history).cube, pooled, rng)
    fit = partial(proposals.fit, *points, problem.periodic, min(4 + 4 * len(history), 32))
    return thread_map(fit, [True, False], problem.threads)


def refine(
    problem: Problem,
    nested: NestedRun,
    target_samples: int,
    seed: int,
    checkpoint: Checkpoint,
    earlier: Posterior | None = None,
) -> Posterior:
    """Sample until the weights are good and enough. ``earlier`` is a better start than the run."""
    rng = np.random.default_rng([seed, 2])
    clouds = lost_modes.search(problem, nested, seed, checkpoint)
    flattened = [_softened(tempered(nested, power)) for power in _FLATTENED]
    fixed = [
        proposals.fit(*proposals.thinned(nested.cube, weights, rng), problem.periodic, 8)
        for weights in flattened
    ]
    fixed += [proposals.fit(cloud, np.ones(len(cloud)), problem.periodic, 4) for cloud in clouds]
    least = np.array([*[_LEAST_LEARNT] * 2, *_FLATTENED.values(), *[_LEAST_SUMMIT] * len(clouds)])
    # The other draws go to each proposal as it explains the posterior. At first, to the bent one.
    claims, history = np.eye(least.size)[0], [earlier or tempered(nested)]
    frozen: list[Posterior] | None = None  # the rounds drawn since the proposal stopped changing
    for round_number in range(_MAX_ROUNDS):
        if frozen is None and (round_number < _REMEMBERED_ROUNDS or round_number % 2 == 0):
            counts = least + rng.multinomial(_ROUND - least.sum(), claims)
            blend = Blend(_learnt(problem, history, rng) + fixed, counts)
        draws = np.random.default_rng([seed, 4, problem.calls])
        latest = Posterior(**checkpoint.step(partial(_draw, problem, blend, draws)))
        problem.calls += _ROUND
        if not np.isfinite(latest.ln_weight).any():
            raise InputError("no importance sample has a likelihood. Raise sampling.max_calls")
        history = [*history[-_REMEMBERED_ROUNDS:], latest][1 if round_number == 1 else 0 :]
        claims = blend.claims(latest.cube[rng.choice(_ROUND, 500, p=_softened(latest))])
        if frozen is not None:
            frozen.append(latest)
        result = _joined(frozen or [latest])
        n_effective, k = result.effective_samples, result.pareto_k
        problem.report(f"importance sampling, {n_effective:.0f} effective samples, k = {k:.2f}")
        if problem.exhausted or (frozen and n_effective >= target_samples and k <= MAX_PARETO_K):
            break
        # The longer adaptation has gone on, the less it is likely to gain.
        expected = (3 + round_number / 3) * n_effective / len(frozen or [latest])
        tolerated_k = MAX_PARETO_K + 0.1 * bool(frozen)
        out_of_rounds = round_number >= _ADAPTING_ROUNDS
        if not (out_of_rounds or (expected >= target_samples and k <= tolerated_k)):
            frozen = None
        elif frozen is None and round_number:
            frozen = []
    return result
