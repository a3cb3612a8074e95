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
from . import lost_modes, mixture
from .checkpoint import Checkpoint, Step
from .coordinates import Coordinates
from .problem import TEAMS, NestedRun, Problem

MIN_EFFECTIVE_SAMPLES = 2000
MAX_LN_Z_ERROR = 0.1
MAX_PARETO_K = 0.7

_ROUND = 10_000
_ADAPTING_ROUNDS = 80  # after these the proposal is frozen, however poor
_MAX_ROUNDS = 400
_FIT_POINTS = 8000
# Flattened copies of the nested run keep a share of the draws: they cover the modes it undervalued.
_SAFETY = ((0.5, 0.05), (0.2, 0.03))
_SUMMIT_SHARE = 0.01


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


@dataclass
class _Proposal:
    """A mixture in coordinates of its own, and its share of the draws."""

    share: float
    coordinates: Coordinates
    mixture: mixture.Mixture

    def ln_density(self, cube: Array) -> Array:
        """Times its share, and relative to the prior."""
        points = self.coordinates.from_cube(cube)
        return (
            np.log(self.share) + self.mixture.ln_density(points) - self.coordinates.ln_prior(cube)
        )


def _fit(
    share: float,
    cube: Array,
    weights: Array,
    n_components: int,
    problem: Problem,
    rng: np.random.Generator,
) -> _Proposal:
    """Light points are thinned at random and weighted up, which keeps the fit quick."""
    floor = weights.sum() / _FIT_POINTS
    kept = weights > floor * rng.random(weights.size)
    cube, weights = cube[kept], np.maximum(weights[kept], floor)
    coordinates = Coordinates(cube, weights, problem.periodic)
    return _Proposal(
        share, coordinates, mixture.fit(coordinates.from_cube(cube), weights, n_components)
    )


def _draw(problem: Problem, proposals: list[_Proposal], rng: np.random.Generator) -> Step:
    parts = [p.coordinates.to_cube(p.mixture.draw(round(p.share * _ROUND), rng)) for p in proposals]
    cube = np.concatenate([cube for cube, _ in parts])

    def weigh(rows: slice) -> Posterior:
        own = cube[rows]
        inside = np.all((own > 1e-14) & (own < 1 - 1e-14), axis=1)
        ln_likelihood = np.full(len(own), -np.inf)
        ln_likelihood[inside] = problem.function(own[inside])
        ln_density = mixture.ln_sum_exp(
            np.array([proposal.ln_density(own) for proposal in proposals])
        )
        return Posterior(own, ln_likelihood, ln_likelihood - ln_density)

    return vars(
        _joined(thread_map(weigh, slices(len(cube), 4 * TEAMS), min(problem.threads, TEAMS)))
    )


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
    safety = [
        _fit(share, nested.cube, _softened(tempered(nested, p)), 8, problem, rng)
        for p, share in _SAFETY
    ]
    summits = [] if earlier else lost_modes.search(problem, nested, seed, checkpoint)
    safety += [_Proposal(_SUMMIT_SHARE, *summit) for summit in summits]
    history = [earlier or tempered(nested)]
    frozen: list[Posterior] | None = None  # the rounds drawn since the proposal stopped changing
    for round_number in range(_MAX_ROUNDS):
        if frozen is None:
            # Each earlier round counts for its effective number of points.
            pooled = np.concatenate([w / (w @ w) for w in map(_softened, history)])
            n_components = min(4 + 4 * len(history), 32)
            share = 1 - sum(proposal.share for proposal in safety)
            proposals = [
                _fit(share, _joined(history).cube, pooled, n_components, problem, rng),
                *safety,
            ]
        draws = np.random.default_rng([seed, 4, problem.calls])
        latest = Posterior(**checkpoint.step(partial(_draw, problem, proposals, draws)))
        problem.calls += _ROUND
        if not np.isfinite(latest.ln_weight).any():
            raise InputError("no importance sample has a likelihood. Raise sampling.max_calls")
        history = [*history[-20:], latest][1 if round_number == 1 else 0 :]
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
