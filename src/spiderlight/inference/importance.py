"""Importance sampling, which gives the final weights and the evidence.

The nested run finds the modes, but its weights and ln Z are off by more than its error says.
We fit a heavy-tailed mixture to it, improve that on its own draws, freeze it, and draw afresh.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri
from scipy.stats import genpareto

from ..model.parameters import Array
from . import mixture
from .checkpoint import Checkpoint, Step
from .mixture import Mixture
from .problem import NestedRun, Problem

MIN_EFFECTIVE_SAMPLES = 2000
MAX_LN_Z_ERROR = 0.1
MAX_PARETO_K = 0.7

_ROUND = 20_000
_MAX_ROUNDS = 60
_FIT_POINTS = 12_000
# Flattened copies of the nested run keep a share of the draws: they cover the modes it undervalued.
_SAFETY = ((0.5, 0.06), (0.2, 0.04))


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

    def resample(self, n: int, rng: np.random.Generator) -> Array:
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


class _Space:
    """The probit of the cube. A periodic coordinate is cut open opposite its posterior mean."""

    def __init__(self, problem: Problem, start: Posterior) -> None:
        mean_angle = np.angle(start.weights @ np.exp(2j * np.pi * start.cube))
        self.cut = np.where(problem.periodic, mean_angle / (2 * np.pi) + 0.5, 0.0)
        self.periodic = problem.periodic

    def from_cube(self, cube: Array) -> Array:
        turned = np.where(self.periodic, (cube - self.cut) % 1, cube)
        return ndtri(np.clip(turned, 1e-15, 1 - 1e-15))

    def to_cube(self, points: Array) -> Array:
        return np.where(self.periodic, (ndtr(points) + self.cut) % 1, ndtr(points))

    def fit(self, cube: Array, weights: Array, n_components: int, rng: np.random.Generator) -> Mixture:
        """Light points are thinned at random and weighted up, which keeps the fit quick."""
        floor = weights.sum() / _FIT_POINTS
        kept = weights > floor * rng.random(weights.size)
        return mixture.fit(self.from_cube(cube[kept]), np.maximum(weights[kept], floor), n_components)


def _softened(sample: Posterior) -> Array:
    """Weights with the largest cut down, so that a few points cannot pull the fit about."""
    n_cut = int(np.sqrt(sample.ln_weight.size) / 4)
    ceiling = np.sort(sample.ln_weight[np.isfinite(sample.ln_weight)])[-n_cut:][0]
    weights = np.exp(np.minimum(sample.ln_weight - ceiling, 0))
    return weights / weights.sum()


def refine(
    problem: Problem,
    nested: NestedRun,
    target_samples: int,
    seed: int,
    checkpoint: Checkpoint,
    earlier: Posterior | None = None,
) -> Posterior:
    """Sample until the weights are good and enough. ``earlier`` is a better start than the run."""
    history = [earlier or tempered(nested)]
    space, rng = _Space(problem, history[0]), np.random.default_rng([seed, 2])
    safety = [(share, space.fit(nested.cube, _softened(tempered(nested, p)), 8, rng)) for p, share in _SAFETY]

    def adapt() -> Step:
        weights = [_softened(sample) for sample in history]
        # Each round counts for its effective number of points.
        pooled = np.concatenate([w / (w @ w) for w in weights])
        n_components = min(8 + 8 * len(history), 48)
        rng = np.random.default_rng([seed, 3, problem.calls])
        core = space.fit(_joined(history).cube, pooled, n_components, rng)
        return vars(mixture.join([(0.9, core), *safety]))

    def draw() -> Step:
        points = proposal.draw(_ROUND, np.random.default_rng([seed, 4, problem.calls]))
        cube = space.to_cube(points)
        ln_likelihood = problem.function(cube)
        ln_prior = -0.5 * np.sum(points**2 + np.log(2 * np.pi), axis=1)
        return vars(Posterior(cube, ln_likelihood, ln_likelihood + ln_prior - proposal.ln_density(points)))

    frozen: list[Posterior] | None = None
    for round_number in range(_MAX_ROUNDS):
        if frozen is None:
            proposal = Mixture(**checkpoint.step(adapt))
        latest = Posterior(**checkpoint.step(draw))
        problem.calls += _ROUND
        history = [*history[-15:], latest][1 if round_number == 1 else 0 :]
        if frozen is not None:
            frozen.append(latest)
        result = _joined(frozen or [latest])
        n_effective, k = result.effective_samples, result.pareto_k
        problem.report(f"importance sampling, {n_effective:.0f} effective samples, k = {k:.2f}")
        if problem.exhausted or (frozen and n_effective >= target_samples and k <= MAX_PARETO_K):
            break
        # The longer adaptation has gone on, the less it is likely to gain.
        patience = 3 + round_number / 2
        promising = n_effective / len(frozen or [0]) * patience >= target_samples and k <= MAX_PARETO_K + 0.1
        if frozen is None and promising and round_number:
            frozen = []
        elif frozen and not promising and round_number < _MAX_ROUNDS - 15:
            frozen = None
    return result
