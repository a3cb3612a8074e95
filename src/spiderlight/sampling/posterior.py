"""Weighted samples, with the evidence and the diagnostics that follow from their weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp
from scipy.stats import genpareto

from .problem import Array, NestedRun

_COLUMNS = ("cube", "ln_likelihood", "ln_weight")


@dataclass
class Posterior:
    """``ln_z_missed`` is how much more evidence the rounds just before these draws found."""

    cube: Array
    ln_likelihood: Array
    ln_weight: Array
    ln_z_missed: float = 0.0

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
        variance = max(1 / self.effective_samples - 1 / self.ln_weight.size, 0)
        return float(np.sqrt(variance + self.ln_z_missed**2))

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


def joined(parts: list[Posterior]) -> Posterior:
    cube, ln_likelihood, ln_weight = (
        np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS
    )
    return Posterior(cube, ln_likelihood, ln_weight)
