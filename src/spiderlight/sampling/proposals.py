"""What importance sampling draws from: several mixtures, each in coordinates of its own."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import mixture
from .coordinates import Coordinates
from .problem import Array, Mask

_FIT_POINTS = 8000


@dataclass
class Proposal:
    coordinates: Coordinates
    mixture: mixture.Mixture

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return self.coordinates.to_cube(self.mixture.draw(n, rng))[0]

    def ln_density(self, cube: Array) -> Array:
        """Relative to the prior."""
        points = self.coordinates.from_cube(cube)
        return self.mixture.ln_density(points) - self.coordinates.ln_prior(cube)


def thinned(cube: Array, weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Light points are dropped at random and the rest weighted up, which keeps a fit quick."""
    floor = weights.sum() / _FIT_POINTS
    kept = weights > floor * rng.random(weights.size)
    return cube[kept], np.maximum(weights[kept], floor)


def fit(
    cube: Array,
    weights: Array,
    periodic: Mask,
    n_components: int,
    bend: bool = True,
    plain: Mask | bool = False,
) -> Proposal:
    coordinates = Coordinates(cube, weights, periodic, bend, plain)
    return Proposal(coordinates, mixture.fit(coordinates.from_cube(cube), weights, n_components))


@dataclass
class Blend:
    """Proposals, and the number of a round's draws that each makes."""

    proposals: list[Proposal]
    counts: NDArray[np.int_]

    def draw(self, rng: np.random.Generator) -> Array:
        pairs = zip(self.proposals, self.counts, strict=True)
        return np.concatenate([proposal.draw(count, rng) for proposal, count in pairs])

    def _ln_parts(self, cube: Array) -> Array:
        ln_shares = np.log(self.counts / self.counts.sum())
        return ln_shares[:, None] + [proposal.ln_density(cube) for proposal in self.proposals]

    def ln_density(self, cube: Array) -> Array:
        return mixture.ln_sum_exp(self._ln_parts(cube))

    def responsibilities(self, cube: Array) -> Array:
        """The share of these rows that each proposal explains."""
        ln_parts = self._ln_parts(cube)
        return np.exp(ln_parts - mixture.ln_sum_exp(ln_parts)).mean(axis=1)
