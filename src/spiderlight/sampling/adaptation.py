"""The importance sampler's proposal, and how it learns from its own draws."""

from collections import deque

import numpy as np

from .checkpoint import Checkpoint
from .family import Family
from .posterior import MAX_PARETO_K, Posterior
from .problem import Array, Problem
from .profiles import Profile, Profiled
from .proposals import Blend, Cloud, Proposal
from .search import Modes
from .tangents import Tangents

_REMEMBERED_ROUNDS = 8  # they grow, so older ones add little
_ELITE_POINTS = 12  # for each parameter: the fewest that a round's weight is spread over
_TEST_POINTS = 600  # enough to share out the draws to a few per cent
_DRAWS_PER_HOLE, _MAX_HOLES = 250, 48
_DRAWS_PER_SCOUT = 5
_WELL_COVERED = 0.15  # the efficiency above which scouts find nothing new
_HEAVY = 0.7  # of the weight of a typical sample of the posterior

# With a profile every draw costs several calls, so it is for posteriors that have proved hard.
_DRAWS_TO_PROFILE, _ROUNDS_TO_PROFILE = 20_000, 3
# Where rare draws carry this share round after round, about half as much again is never drawn.
_RARE_WEIGHT, _RARE_SHARE = 30.0, 0.05
_PROFILE_POINTS, _SHIFTED_POINTS = 1000, 10_000
# Its share of the draws. Below the first it is given up, and at the last it alone is fitted again.
_LEAST_SHARE, _FIRST_SHARE, _MAX_SHARE = 0.25, 0.6, 0.9


class Adaptation:
    """``blend`` is the proposal. A round's size, ``n_draws``, sets the effort that goes into it."""

    def __init__(
        self, problem: Problem, modes: Modes, n_draws: int, seed: int, checkpoint: Checkpoint
    ) -> None:
        self._problem, self._seed, self._checkpoint = problem, seed, checkpoint
        self._rounds = deque[Posterior](maxlen=_REMEMBERED_ROUNDS)
        self._scouts = deque[Cloud](maxlen=2 * _REMEMBERED_ROUNDS)
        self._profile: Profile | None = None
        self._may_profile = True
        self._whole = Family(problem, np.arange(problem.ndim))
        tangents = [Tangents(problem, rows) for rows in modes]
        for each in tangents:
            self._scout(each, n_draws // 4)
        parts: dict[str, Proposal] = {"modes": Blend([*tangents], np.full(2, 0.5))}
        parts |= self._whole.fit(self._outskirts(n_draws), n_draws, self._rng(4))
        self._whole.update(parts, {"modes": 0.3, "outskirts": 0.7})
        self.blend = self._whole.blend

    @property
    def calls_per_draw(self) -> int:
        return 1 + (self._profile.calls_per_row if self._profile else 0)

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, 2, self._problem.calls, purpose])

    def _scout(self, tangents: Tangents, n: int) -> None:
        """Follow the ridges from these tangents. All places count much alike, however light."""
        step = self._checkpoint.step(lambda: vars(tangents.bent_draws(n, self._rng(0))))
        self._problem.calls += 2 * n
        if np.isfinite((scouts := Posterior(**step)).ln_weight).any():
            self._scouts.append(Cloud(scouts.cube, n * scouts.softened(n // 4)))

    def _outskirts(self, n: int) -> dict[str, Cloud]:
        if not self._scouts:
            return {}
        return {"outskirts": Cloud.of_all(self._scouts).thinned(n, self._rng(1))}

    def _pooled(self, power: float, n: int) -> Cloud:
        """The rounds, for a power of the likelihood. Each counts for its effective samples."""
        least, clouds = _ELITE_POINTS * self._problem.ndim, []
        for draws in (draws.tempered(power) for draws in self._rounds):
            clouds.append(Cloud(draws.cube, draws.softened(least) / np.sum(draws.softened() ** 2)))
        return Cloud.of_all(clouds).thinned(n, self._rng(2))

    def _misses(self) -> Cloud:
        """Where earlier proposals were too thin. The root keeps a few draws from ruling it."""
        clouds = []
        for draws in self._rounds:
            weights = draws.softened()
            excess = weights / (weights @ weights) - _HEAVY
            clouds.append(Cloud(draws.cube[excess > 0], np.sqrt(excess[excess > 0])))
        return Cloud.of_all(clouds)

    def remember(self, draws: Posterior) -> None:
        self._rounds.append(draws)

    def _has_proved_hard(self) -> bool:
        rounds = list(self._rounds)
        shares = [draws.share_above(_RARE_WEIGHT) for draws in rounds[-_ROUNDS_TO_PROFILE:]]
        n_drawn = sum(len(draws.cube) for draws in rounds)
        return n_drawn >= _DRAWS_TO_PROFILE and bool(np.median(shares) > _RARE_SHARE)

    def _share_of_profile(self, pool: Cloud, test_rows: Array) -> float:
        """Starts a profile when the posterior proves hard, and gives it up if it explains little.

        One that leaves a heavy tail is made again, since better samples may show other columns tight.
        """
        if self._profile:
            share = self.blend.responsibilities(test_rows)[1]
            is_due = self._rounds[-1].pareto_k > MAX_PARETO_K
        else:
            is_due = self._may_profile and self._has_proved_hard()
            share = _FIRST_SHARE if is_due else 0.0
        if is_due:
            chances = pool.weights / pool.weights.sum()
            samples = self._rng(5).choice(pool.cube, _PROFILE_POINTS, p=chances)
            self._profile, self._may_profile = Profile(self._problem, samples), False
            self._loose = Family(self._problem, self._profile.loose)
        if not (self._profile and self._profile.tight.size and share >= _LEAST_SHARE):
            self._profile, share = None, 0.0
        return min(share, _MAX_SHARE)

    def improve(self, n_draws: int) -> None:
        """Fit the proposals again, and share out the draws."""
        latest, pool, whole = self._rounds[-1], self._pooled(1, n_draws), self._whole
        test_rows = self._rng(3).choice(latest.cube, _TEST_POINTS, p=latest.softened())
        share = self._share_of_profile(pool, test_rows)
        clouds = dict.fromkeys(["ridge", "ridge to the edge", "branches"], pool)
        clouds["flattened"] = self._pooled(0.5, n_draws)
        n_holes = min(n_draws // _DRAWS_PER_HOLE, _MAX_HOLES, np.isfinite(latest.ln_weight).sum())
        holes = Tangents(self._problem, latest.cube[np.argsort(-latest.ln_weight)[:n_holes]])
        if latest.efficiency < _WELL_COVERED or self._profile:
            self._scout(holes, n_draws // _DRAWS_PER_SCOUT)
            clouds |= self._outskirts(n_draws)
        parts = whole.fit(clouds if share < _MAX_SHARE else {}, n_draws, self._rng(4))
        whole.update(parts | {"holes": holes}, whole.merits(test_rows))
        self.blend = whole.blend
        if self._profile:
            profiled = self._profiled(self._profile, clouds, test_rows, n_draws)
            self.blend = Blend([whole.blend, profiled], np.array([1 - share, share]))

    def _profiled(
        self, profile: Profile, clouds: dict[str, Cloud], test_rows: Array, n_draws: int
    ) -> Profiled:
        still: dict[int, Cloud] = {}  # since some names share a cloud, and each row costs a call
        clouds = clouds | {"misses": self._misses()}
        for cloud in clouds.values():
            if id(cloud) not in still:
                cube, weights = cloud.thinned(_SHIFTED_POINTS, self._rng(7))
                still[id(cloud)] = Cloud(profile.response.removed(cube)[0], weights)
                self._problem.calls += len(cube)
        clouds = {name: still[id(cloud)] for name, cloud in clouds.items()}
        merits = self._loose.merits(profile.response.removed(test_rows)[0])
        self._loose.update(self._loose.fit(clouds, n_draws, self._rng(6)), merits)
        return Profiled(profile, self._loose.blend)
