"""Adaptive importance sampling, which gives the weights and the evidence.

Each round draws from a proposal that the earlier ones taught, so each is unbiased by itself.
"""

from functools import partial

import numpy as np
from scipy.special import logsumexp

from .adaptation import Adaptation
from .checkpoint import Checkpoint, Step, concatenated
from .posterior import MAX_PARETO_K, Posterior, joined, of_nested, thinned
from .problem import N_BATCHES, Array, NestedRun, Problem, SamplingError, batches
from .proposals import is_inside
from .search import Modes

# What a converged result needs.
MIN_EFFECTIVE_SAMPLES = 2000
MAX_LN_Z_ERROR = 0.1

_DRAWS_PER_PARAMETER = 250  # in the first rounds. Twice as many, if there are several modes
_DRAWS_PER_TANGENT = 100  # or this many, if that is more
_LEAST_ROUND, _MAX_ROUND = 1500, 40_000  # fewer teach little, and more are slow to fit
_GROWTH = 0.25  # a round is this share of all before it, so a hard posterior gets larger ones
_MAX_LEARNING_DRAWS, _MAX_DRAWS = 400_000, 2_000_000  # after which a fit gives up
_FOCUS_POINTS = 24  # after each round of learning
_TAIL_DEPTH = 2000  # samples, whose extremes stand for the tails
_REWEIGHED_PER_SAMPLE = 5  # rows for each effective sample, of which thinning then loses a tenth
_SPOILING_SHARE, _ROUNDS_TO_FOLLOW_UP = MIN_EFFECTIVE_SAMPLES**-0.5, 2
_BATCH = 2500  # rows, whose densities then stay in the cache


class Sampler:
    """First ``learn`` the posterior's shape, for which a rough function will do, then ``weigh``."""

    def __init__(
        self,
        problem: Problem,
        modes: Modes,
        seed: int,
        checkpoint: Checkpoint,
        nested: NestedRun | None = None,
    ) -> None:
        self._problem, self._seed, self._checkpoint = problem, seed, checkpoint
        self._least = max(
            _DRAWS_PER_PARAMETER * problem.ndim * min(len(modes.summits), 2),
            _DRAWS_PER_TANGENT * len(modes.passes),
            _LEAST_ROUND,
        )
        self.adaptation = Adaptation(problem, modes, self._least, seed, checkpoint)
        if nested:
            self.adaptation.remember(of_nested(nested))
        self._n_drawn = 0
        self._kept: dict[int, Posterior] = {}  # by the number of draws at the round's end

    @property
    def _round_size(self) -> int:
        return int(min(max(_GROWTH * self._n_drawn, self._least), _MAX_ROUND))

    def _weighed(self, n: int, rng: np.random.Generator) -> Step:
        blend = self.adaptation.blend
        cube = blend.draw(n, rng)

        def weigh(rows: slice) -> Step:
            part = cube[rows]
            inside = is_inside(part)
            ln_likelihood = np.full(len(part), -np.inf)
            ln_likelihood[inside] = self._problem.function(part[inside])
            ln_weight = ln_likelihood - blend.ln_density(part)
            return {"cube": part, "ln_likelihood": ln_likelihood, "ln_weight": ln_weight}

        n_batches = N_BATCHES * (1 + n // (N_BATCHES * _BATCH))
        return concatenated(self._problem.map(weigh, batches(n, n_batches)))

    def _round(self, n: int) -> Posterior:
        if self._n_drawn and 2 * n >= self._round_size:  # a few more draws are not worth a fit
            self.adaptation.improve(self._round_size)
        rng = np.random.default_rng([self._seed, 4, self._problem.calls])
        draws = Posterior(**self._checkpoint.step(partial(self._weighed, n, rng)))
        if not np.isfinite(draws.ln_weight).any():
            raise SamplingError("no importance sample has a likelihood. Check the priors")
        self.adaptation.remember(draws)
        self._problem.calls += n * self.adaptation.calls_per_draw
        self._n_drawn, self._latest = self._n_drawn + n, draws
        return draws

    def typical(self, n: int) -> Array:
        """Up to n rows of the posterior as it is now known, a third of them from its tails."""
        rng, draws = np.random.default_rng([self._seed, 7, self._problem.calls]), self._latest
        rows = rng.choice(len(draws.cube), _TAIL_DEPTH, p=draws.softened(n))
        tails = rng.permutation(draws.extremes(rows))[: n // 3]
        return draws.cube[np.unique(np.r_[rows[: n - tails.size], tails])]

    def learn(self) -> None:
        """Until, twice running, a result would take fewer draws than have been made so far."""
        n_good = 0
        while n_good < 2:
            efficiency = self._round(self._round_size).efficiency
            self._problem.report(f"learning the posterior, {efficiency:.1%} efficient")
            self._problem.focus(self.typical(_FOCUS_POINTS))
            n_good = n_good + 1 if efficiency * self._n_drawn >= MIN_EFFECTIVE_SAMPLES else 0
            if self._problem.exhausted or self._n_drawn >= _MAX_LEARNING_DRAWS:
                return

    def _reweighed(self, draws: Posterior, n: int) -> Posterior:
        """About n of these draws, weighed again for a function that has changed a little."""
        rng = np.random.default_rng([self._seed, 8, self._problem.calls])
        kept, weights = thinned(draws.weights, n, rng)
        cube, (ln_likelihood, ln_weight) = draws.cube[kept], np.full((2, kept.size), -np.inf)
        step = self._checkpoint.step(lambda: {"found": self._problem.evaluate(cube)})
        ln_likelihood[kept] = step["found"]
        ln_weight[kept] = np.log(weights * kept.size) + draws.ln_z
        ln_weight[kept] += ln_likelihood[kept] - draws.ln_likelihood[kept]
        self._problem.calls += len(cube)
        return Posterior(draws.cube, ln_likelihood, ln_weight)

    def _n_wanted(self, lacking: float) -> int:
        """The draws that should give this many more effective samples, as far as a round may."""
        if lacking <= 0:
            return self._round_size
        most = max(self._round_size, 5 * lacking)
        wanted = 1.1 * lacking / self._latest.efficiency
        return int(np.clip(min(wanted, most), _LEAST_ROUND, _MAX_ROUND))

    def _lapse(self) -> None:
        """Drop the rounds that are old, and one whose heaviest weight has been followed up.

        Such a weight alone keeps a fit from converging, and may be the first sign of a mode. If it
        is, the later rounds draw there, and have heavy weights or the mode itself.
        """
        self._kept = kept = {end: old for end, old in self._kept.items() if 2 * end > self._n_drawn}
        if followed := list(kept)[:-_ROUNDS_TO_FOLLOW_UP]:
            worst = max(followed, key=lambda end: kept[end].ln_weight.max())
            ln_total = logsumexp(joined(list(kept.values())).ln_weight)
            if np.exp(kept[worst].ln_weight.max() - ln_total) > _SPOILING_SHARE:
                del kept[worst]

    def weigh(self, target_samples: int) -> Posterior:
        """Until the weights are good and enough. Call it again if the function then changes."""
        n_each = _REWEIGHED_PER_SAMPLE * target_samples // max(len(self._kept), 1)
        self._kept = {end: self._reweighed(draws, n_each) for end, draws in self._kept.items()}
        lacking, max_draws = float(target_samples), max(_MAX_DRAWS, 100 * target_samples)
        while True:
            if self._kept:
                result = joined(list(self._kept.values()))
                lacking, pareto_k = target_samples - result.effective_samples, result.pareto_k
                self._problem.report(
                    f"importance sampling, {result.effective_samples:.0f} effective samples, "
                    f"k = {pareto_k:.2f}"
                )
                is_spent = self._problem.exhausted or self._n_drawn >= max_draws
                if is_spent or (lacking <= 0 and pareto_k <= MAX_PARETO_K):
                    return result
            draws = self._round(self._n_wanted(lacking))
            self._kept[self._n_drawn] = draws
            self._lapse()
