"""What importance sampling draws from: mixtures, each in coordinates of its own, and their blends."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from . import mixture
from .coordinates import Coordinates
from .posterior import thinned
from .problem import Array, Mask, Problem

_EDGE = 1e-14  # of the cube
_FIT_POINTS = 6000  # more would slow a fit, and hardly improve it
_POINTS_TO_BEND = 15  # effective, for each parameter. With fewer, the bends are fitted to noise
_BRANCH_COMPONENTS = 6
_BRANCH_POWER = 0.7  # of a branch's mass, for its share of the draws: small ones are less sure


def is_inside(cube: Array) -> Mask:
    """For each row. One on the edge stands for a draw that fell outside."""
    return np.asarray(np.all((cube > _EDGE) & (cube < 1 - _EDGE), axis=1))


class Proposal(Protocol):
    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Rows of the cube. What falls outside it is put on its edge."""

    def ln_density(self, cube: Array) -> Array:
        """Relative to the prior."""


@dataclass
class Ridge:
    """A mixture, in coordinates that straighten the points that it was fitted to."""

    coordinates: Coordinates
    mixture: mixture.Mixture

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return self.coordinates.to_cube(self.mixture.draw(n, rng))[0]

    def ln_density(self, cube: Array) -> Array:
        points, ln_prior = self.coordinates.locate(cube)
        return self.mixture.ln_density(points) - ln_prior


@dataclass
class Blend:
    """Proposals, and the share of the draws that each makes."""

    proposals: list[Proposal]
    shares: Array

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        pairs = zip(self.proposals, rng.multinomial(n, self.shares), strict=True)
        return np.concatenate([proposal.draw(count, rng) for proposal, count in pairs])

    def _ln_parts(self, cube: Array) -> Array:
        return np.log(self.shares)[:, None] + [each.ln_density(cube) for each in self.proposals]

    def ln_density(self, cube: Array) -> Array:
        return mixture.ln_sum_exp(self._ln_parts(cube))

    def responsibilities(self, cube: Array) -> Array:
        """The share of these rows that each proposal explains."""
        return mixture.shares_of(self._ln_parts(cube)).mean(axis=1)


class Cloud(NamedTuple):
    """Weighted rows of the cube, to fit a proposal to."""

    cube: Array
    weights: Array

    @classmethod
    def of_all(cls, clouds: Iterable["Cloud"]) -> "Cloud":
        return cls(*map(np.concatenate, zip(*clouds, strict=True)))

    def thinned(self, n: int, rng: np.random.Generator) -> "Cloud":
        kept, weights = thinned(self.weights, n, rng)
        return Cloud(self.cube[kept], weights)


def ridge(
    problem: Problem, cloud: Cloud, n_components: int, to_the_edge: bool, rng: np.random.Generator
) -> Ridge:
    """``to_the_edge`` suits a ridge that runs into the edge of a prior."""
    cube, weights = cloud.thinned(_FIT_POINTS, rng)
    bend = weights.sum() ** 2 / (weights @ weights) > _POINTS_TO_BEND * problem.ndim
    coordinates = Coordinates(cube, weights, problem.periodic, bend, problem.bounded & to_the_edge)
    return Ridge(coordinates, mixture.fit(coordinates.from_cube(cube), weights, n_components))


def branches(problem: Problem, cloud: Cloud, n_branches: int, rng: np.random.Generator) -> Blend:
    """Clusters of the points, each a ridge of its own, since two modes seldom bend alike."""
    cube, weights = cloud
    points = Coordinates(cube, weights, problem.periodic, bend=False).from_cube(cube)
    kept, kept_weights = thinned(weights, 2 * _FIT_POINTS, rng)
    clusters = mixture.fit(points[kept], kept_weights, n_branches, _POINTS_TO_BEND * problem.ndim)
    memberships = mixture.shares_of(clusters.ln_components(points)) * weights
    shares = memberships.sum(axis=1) ** _BRANCH_POWER
    return Blend(
        [ridge(problem, Cloud(cube, own), _BRANCH_COMPONENTS, False, rng) for own in memberships],
        shares / shares.sum(),
    )
