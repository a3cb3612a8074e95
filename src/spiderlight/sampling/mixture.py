"""A mixture of Student-t distributions, fitted to weighted points."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from .problem import Array

DEGREES_OF_FREEDOM = 8.0  # tails heavy enough to cover what the fit missed
_EM_STEPS = 8  # after each split. A proposal need not be the best fit


def ln_sum_exp(values: Array) -> Array:
    """Over the first axis. SciPy's is several times slower."""
    peak = values.max(axis=0)
    return peak + np.log(np.exp(values - peak).sum(axis=0))


@dataclass
class Mixture:
    """``factors`` are the Cholesky factors of the components' scale matrices."""

    shares: Array
    means: Array
    factors: Array

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        points = rng.standard_normal((n, self.means.shape[1]))
        points *= np.sqrt(DEGREES_OF_FREEDOM / rng.chisquare(DEGREES_OF_FREEDOM, (n, 1)))
        chosen = rng.choice(len(self.shares), n, p=self.shares)
        for k, (mean, factor) in enumerate(zip(self.means, self.factors, strict=True)):
            points[chosen == k] = mean + points[chosen == k] @ factor.T
        return points

    def ln_components(self, points: Array) -> Array:
        """Each component's share times its density, shaped (components, points)."""
        nu, ndim = DEGREES_OF_FREEDOM, points.shape[1]
        distances = np.empty((len(self.shares), len(points)))
        for k, inverse in enumerate(np.linalg.inv(self.factors)):
            whitened = (points - self.means[k]) @ inverse.T
            distances[k] = np.einsum("ij,ij->i", whitened, whitened)
        constant = gammaln((nu + ndim) / 2) - gammaln(nu / 2) - ndim / 2 * np.log(nu * np.pi)
        ln_volumes = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        heights = constant + np.log(self.shares) - ln_volumes
        return heights[:, None] - (nu + ndim) / 2 * np.log1p(distances / nu)

    def ln_density(self, points: Array) -> Array:
        return ln_sum_exp(self.ln_components(points))


def _maximise(points: Array, memberships: Array) -> Mixture:
    """Each component's moments. One with few effective points gets a little more width."""
    ndim = points.shape[1]
    totals = memberships.sum(axis=1)
    n_effective = totals**2 / np.maximum((memberships**2).sum(axis=1), 1e-300)
    keep = (n_effective > ndim + 2) | (totals == totals.max())
    means, factors = [], []
    for weights, n in zip(memberships[keep] / totals[keep, None], n_effective[keep], strict=True):
        mean = weights @ points
        covariance = ((points - mean).T * weights) @ (points - mean)
        jitter = 1e-9 if n > ndim + 2 else 0.1
        covariance += np.diag(jitter * np.diag(covariance) + 1e-24)
        means.append(mean)
        factors.append(np.linalg.cholesky(covariance * (1 + ndim / n)))
    return Mixture(totals[keep] / totals[keep].sum(), np.array(means), np.array(factors))


def fit(points: Array, weights: Array, max_components: int) -> Mixture:
    """Expectation-maximisation, splitting the components in two until there are enough."""
    memberships = weights[None] / weights.sum()
    mixture = _maximise(points, memberships)
    # Effective points for one component. In many dimensions its covariance needs far more.
    enough = max(6 * points.shape[1] + 20, 2 * points.shape[1] ** 2 - 200)
    for _ in range(int(np.log2(max_components)) + 2):
        halves, room = [], max_components - len(memberships)
        for k in np.argsort(-memberships.sum(axis=1)):
            members = memberships[k]
            if room > 0 and members.sum() ** 2 > 2 * enough * (members @ members):
                side = _least_gaussian_axis(points, members) > 0
                halves += [members * side, members * ~side]
                room -= 1
            else:
                halves.append(members)
        if len(halves) == len(memberships):
            break
        memberships = np.array(halves)
        for _ in range(_EM_STEPS):
            mixture = _maximise(points, memberships)
            ln_parts = mixture.ln_components(points)
            memberships = np.exp(ln_parts - ln_sum_exp(ln_parts)) * weights / weights.sum()
    return mixture


def _least_gaussian_axis(points: Array, weights: Array) -> Array:
    """The points' coordinate along the direction in which their cloud bends most."""
    cloud = _maximise(points, weights[None])
    x = (points - cloud.means[0]) @ np.linalg.inv(cloud.factors[0]).T
    shares = weights / weights.sum()
    third = np.array([((x.T * (shares * column)) @ x) for column in x.T]).reshape(x.shape[1], -1)
    return x @ np.linalg.eigh(third @ third.T)[1][:, -1]
