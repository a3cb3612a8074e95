"""Importance sampling, which gives the final weights and the evidence.

The nested run finds the modes, but its weights and ln Z are off by more than its error says.
We fit heavy-tailed mixtures to it, improve them on their own draws, freeze them, and draw afresh.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.special import logsumexp

from .adaptation import ROUND, Adaptation
from .checkpoint import Checkpoint, Step, concatenated
from .posterior import Posterior, joined
from .problem import N_BATCHES, NestedRun, Problem, SamplingError, batches
from .proposals import Blend

# What a converged result needs.
MIN_EFFECTIVE_SAMPLES = 2000
MAX_LN_Z_ERROR = 0.1
MAX_PARETO_K = 0.7

_AIMED_LN_Z_ERROR = 0.075  # leaves room for the errors of the prior's mass and the mesh's shift
_ADAPTING_ROUNDS = 120  # after these the proposal is frozen, however poor
_MAX_ROUNDS = 250
_PARETO_K_SCATTER = 0.1  # a frozen proposal is not given up for a k this little too high
_PATIENCE = 3  # rounds that a proposal may need, and one more for this many spent adapting
_EDGE = 1e-14  # of the cube. Proposals put what falls outside on the edge itself


def _draw(problem: Problem, blend: Blend, rng: np.random.Generator) -> Step:
    cube = blend.draw(rng)

    def weigh(rows: slice) -> Step:
        part = cube[rows]
        inside = np.all((part > _EDGE) & (part < 1 - _EDGE), axis=1)
        ln_likelihood = np.full(len(part), -np.inf)
        ln_likelihood[inside] = problem.function(part[inside])
        ln_weight = ln_likelihood - blend.ln_density(part)
        return {"cube": part, "ln_likelihood": ln_likelihood, "ln_weight": ln_weight}

    return concatenated(problem.map(weigh, batches(len(cube), 4 * N_BATCHES)))


def _next_round(problem: Problem, blend: Blend, seed: int, checkpoint: Checkpoint) -> Posterior:
    rng = np.random.default_rng([seed, 4, problem.calls])
    draws = Posterior(**checkpoint.step(partial(_draw, problem, blend, rng)))
    problem.calls += ROUND
    if not np.isfinite(draws.ln_weight).any():
        raise SamplingError("no importance sample has a likelihood. Raise sampling.max_calls")
    return draws


@dataclass
class _Rounds:
    """The rounds so far. Only those drawn since the proposal was frozen can be a result."""

    target_samples: int
    is_frozen: bool = False
    kept: list[Posterior] = field(default_factory=list)
    ln_zs: list[float] = field(default_factory=list)

    def add(self, draws: Posterior) -> None:
        self.kept = [*self.kept, draws] if self.is_frozen else [draws]
        self.ln_zs.append(draws.ln_z)
        self.result = joined(self.kept)
        # The search for good weights may end on rounds that merely missed the heavy ones.
        later = self.ln_zs[len(self.ln_zs) // 2 :]
        later_ln_z = float(logsumexp(later) - np.log(len(later)))
        self.result.ln_z_missed = max(later_ln_z - self.result.ln_z, 0.0)
        self.n_effective, self.pareto_k = self.result.effective_samples, self.result.pareto_k

    @property
    def _n_earlier(self) -> int:
        return len(self.ln_zs) - 1

    @property
    def _are_enough(self) -> bool:
        return self.is_frozen and self.n_effective >= self.target_samples

    @property
    def are_final(self) -> bool:
        good = self.pareto_k <= MAX_PARETO_K and self.result.ln_z_error < _AIMED_LN_Z_ERROR
        return self._are_enough and (good or self._n_earlier >= _ADAPTING_ROUNDS)

    def _is_promising(self) -> bool:
        """The longer adaptation has gone on, the less it is likely to gain."""
        affordable_rounds = _PATIENCE + self._n_earlier / _PATIENCE
        expected = affordable_rounds * self.n_effective / len(self.kept)
        light_tailed = self.pareto_k <= MAX_PARETO_K + _PARETO_K_SCATTER * self.is_frozen
        # More draws from one proposal do not lighten its tail, so with enough it adapts again.
        return expected >= self.target_samples and light_tailed and not self._are_enough

    def freeze_or_thaw(self) -> None:
        if not (self._n_earlier >= _ADAPTING_ROUNDS or self._is_promising()):
            self.is_frozen = False
        elif not self.is_frozen and self._n_earlier:  # the first proposal is never good enough
            self.is_frozen, self.kept = True, []


def refine(
    problem: Problem,
    nested: NestedRun,
    target_samples: int,
    seed: int,
    checkpoint: Checkpoint,
    earlier: Posterior | None = None,
) -> Posterior:
    """Sample until the weights are good and enough. ``earlier`` is a better start than the run."""
    adaptation = Adaptation(problem, nested, seed, checkpoint, earlier)
    rounds = _Rounds(target_samples)
    for number in range(_MAX_ROUNDS):
        if not rounds.is_frozen:
            adaptation.improve(number)
        draws = _next_round(problem, adaptation.blend, seed, checkpoint)
        adaptation.learn_from(draws, number)
        rounds.add(draws)
        problem.report(
            f"importance sampling, {rounds.n_effective:.0f} effective samples, "
            f"k = {rounds.pareto_k:.2f}"
        )
        if problem.exhausted or rounds.are_final:
            break
        rounds.freeze_or_thaw()
    return rounds.result
