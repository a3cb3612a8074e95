"""Weighted samples, with the evidence and the diagnostics that follow from their weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp
from scipy.stats import genpareto

from .problem import Array, Mask, NestedRun

MAX_PARETO_K = 0.7
_COLUMNS = ("cube", "ln_likelihood", "ln_weight")


@dataclass
class Posterior:
    """Rows of the cube. A weight is the function over the density that its row was drawn from."""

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
    def efficiency(self) -> float:
        return self.effective_samples / self.ln_weight.size

    @property
    def ln_z_error(self) -> float:
        variance = max(1 / self.effective_samples - 1 / self.ln_weight.size, 0)
        return float(np.sqrt(variance))

    @property
    def pareto_k(self) -> float:
        """The shape of the weights' tail (Vehtari et al. 2024). Above 0.7, errors are too small."""
        tail = np.sort(self.weights)[-int(3 * np.sqrt(self.ln_weight.size)) - 1 :]
        excess = (tail[1:] - tail[0]) / tail[-1]
        if np.median(excess) < 1e-12:
            return 9.0 if self.effective_samples < tail.size else 0.0
        return float(genpareto.fit(excess / np.median(excess), 0.3, floc=0, scale=1)[0])

    def share_above(self, times_the_mean: float) -> float:
        weights = self.weights
        return float(weights[weights > times_the_mean / weights.size].sum())

    def tempered(self, power: float) -> "Posterior":
        """The same rows, weighted for a power of the likelihood."""
        change = (power - 1) * np.where(np.isfinite(self.ln_weight), self.ln_likelihood, 0)
        return Posterior(self.cube, self.ln_likelihood, self.ln_weight + change)

    def softened(self, least: int = 0) -> Array:
        """Weights with the largest cut down, until so many are effective, to learn from."""
        n_cut = max(int(np.sqrt(self.ln_weight.size) / 4), 1)
        ranked = np.sort(self.ln_weight[np.isfinite(self.ln_weight)])[::-1]
        while True:
            weights = np.exp(np.minimum(self.ln_weight - ranked[:n_cut][-1], 0))
            if weights.sum() ** 2 >= least * (weights @ weights) or n_cut >= ranked.size:
                return weights / weights.sum()
            n_cut += n_cut // 2 + 1

    def extremes(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """Those of these rows that are least or greatest in some column."""
        return np.unique(rows[[self.cube[rows].argmin(axis=0), self.cube[rows].argmax(axis=0)]])

    def resample(self, n: int, rng: np.random.Generator) -> NDArray[np.intp]:
        """The indices of n equally weighted samples, in random order."""
        marks = (np.arange(n) + rng.random()) / n
        rows = np.searchsorted(np.cumsum(self.weights), marks)
        return rng.permutation(np.minimum(rows, self.ln_weight.size - 1))


def of_nested(run: NestedRun) -> Posterior:
    return Posterior(run.cube, run.ln_likelihood, run.ln_volume + run.ln_likelihood)


def thinned(weights: Array, n: int, rng: np.random.Generator) -> tuple[Mask, Array]:
    """At most about n rows, and their weights: light ones are dropped at random, or weighted up."""
    floor = weights.sum() / n
    kept = weights > floor * rng.random(weights.size)
    return kept, np.maximum(weights[kept], floor)


def joined(parts: list[Posterior]) -> Posterior:
    cube, ln_likelihood, ln_weight = (
        np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS
    )
    return Posterior(cube, ln_likelihood, ln_weight)
