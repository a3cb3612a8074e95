"""Importance sampling, which gives the final weights and the evidence.

The nested run finds the modes, but its weights and ln Z are off by more than its error says.
We fit heavy-tailed mixtures to it, improve them on their own draws, freeze them, and draw afresh.
"""

from functools import partial

import numpy as np
from scipy.special import logsumexp

from ..errors import InputError
from ..model.parameters import Array
from ..model.threads import slices, thread_map
from . import lost_modes, proposals
from .checkpoint import Checkpoint, Step
from .posterior import COLUMNS, Posterior, joined, tempered
from .problem import TEAMS, NestedRun, Problem
from .proposals import Blend, Proposal
from .spreading import spread

MIN_EFFECTIVE_SAMPLES = 2000
MAX_LN_Z_ERROR = 0.1
MAX_PARETO_K = 0.7

_OWN_LN_Z_ERROR = 0.075  # leaves room for the errors of the prior's mass and the mesh's shift
_ROUND = 10_000
_ADAPTING_ROUNDS = 120  # after these the proposal is frozen, however poor
_MAX_ROUNDS = 250
_REMEMBERED_ROUNDS = 20  # once there are this many, one more changes the fit little
# The fewest draws in a round. The nested run, flattened by a power, covers modes that it undervalued.
_FLATTENED = {0.5: 500, 0.2: 300}
_LEAST_LEARNT = 800
_LEAST_SUMMIT = 100
_SPREAD_POINTS = 3000
_LOOSE = 0.08  # a column's scatter in the cube, where the prior's is 0.29


def _softened(sample: Posterior) -> Array:
    """Weights with the largest cut down, so that a few points cannot pull the fit about."""
    n_cut = int(np.sqrt(sample.ln_weight.size) / 4)
    ceiling = np.sort(sample.ln_weight[np.isfinite(sample.ln_weight)])[-n_cut:][0]
    weights = np.exp(np.minimum(sample.ln_weight - ceiling, 0))
    return weights / weights.sum()


def _draw(problem: Problem, blend: Blend, rng: np.random.Generator) -> Step:
    cube = blend.draw(rng)

    def weigh(rows: slice) -> Posterior:
        own = cube[rows]
        inside = np.all((own > 1e-14) & (own < 1 - 1e-14), axis=1)
        ln_likelihood = np.full(len(own), -np.inf)
        ln_likelihood[inside] = problem.function(own[inside])
        return Posterior(own, ln_likelihood, ln_likelihood - blend.ln_density(own))

    drawn = joined(thread_map(weigh, slices(len(cube), 4 * TEAMS), min(problem.threads, TEAMS)))
    return {name: getattr(drawn, name) for name in COLUMNS}


def _pooled(history: list[Posterior]) -> tuple[Array, Array]:
    """The rows and weights of earlier rounds. Each counts for its effective number of points."""
    weights = np.concatenate([w / (w @ w) for w in map(_softened, history)])
    return joined(history).cube, weights


def _spread_out(
    problem: Problem, history: list[Posterior], rng: np.random.Generator, checkpoint: Checkpoint
) -> Posterior:
    """Equally weighted points to learn from, which reach into the holes of earlier proposals."""
    cube, weights = _pooled(history)
    cube = cube[rng.choice(len(cube), _SPREAD_POINTS, p=weights / weights.sum())]
    loose = np.flatnonzero(cube.std(axis=0) > _LOOSE).tolist()
    cube = spread(problem, cube, 2 * loose, rng, checkpoint)
    return Posterior(cube, np.full(len(cube), np.nan), np.zeros(len(cube)))


def _learnt(
    problem: Problem, history: list[Posterior], n_components: int, rng: np.random.Generator
) -> list[Proposal]:
    """Three fits to the draws so far: for one bent ridge, for several, and for one at an edge."""
    points = proposals.thinned(*_pooled(history), rng)
    fit = partial(proposals.fit, *points, problem.periodic, n_components)
    shapes = [(True, False), (False, False), (True, problem.bounded)]
    return thread_map(lambda shape: fit(*shape), shapes, problem.threads)


def _fixed(
    problem: Problem, nested: NestedRun, clouds: list[Array], rng: np.random.Generator
) -> list[Proposal]:
    """Fits that never change: to the flattened nested run, and to each summit's cloud."""
    flattened = [
        proposals.thinned(nested.cube, _softened(tempered(nested, power)), rng)
        for power in _FLATTENED
    ]
    return [proposals.fit(*points, problem.periodic, 8) for points in flattened] + [
        proposals.fit(cloud, np.ones(len(cloud)), problem.periodic, 4) for cloud in clouds
    ]


def _missed(ln_zs: list[float], ln_z: float) -> float:
    """The search for good weights may end on rounds that merely missed the heavy ones."""
    later = ln_zs[len(ln_zs) // 2 :]
    return max(float(logsumexp(later) - np.log(len(later))) - ln_z, 0.0)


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
    clouds = [] if earlier else lost_modes.search(problem, nested, seed, checkpoint)
    fixed = _fixed(problem, nested, clouds, rng)
    least = np.array([*[_LEAST_LEARNT] * 3, *_FLATTENED.values(), *[_LEAST_SUMMIT] * len(clouds)])
    # The other draws go to each proposal as it explains the posterior. At first, to the bent one.
    claims, history = np.eye(least.size)[0], [earlier or tempered(nested)]
    frozen: list[Posterior] | None = None  # the rounds drawn since the proposal stopped changing
    ln_zs: list[float] = []
    for round_number in range(_MAX_ROUNDS):
        if frozen is None and round_number >= _REMEMBERED_ROUNDS and round_number % 8 == 4:
            draws = np.random.default_rng([seed, 8, round_number])
            history.append(_spread_out(problem, history, draws, checkpoint))
        if frozen is None and (round_number < _REMEMBERED_ROUNDS or round_number % 2 == 0):
            counts = least + rng.multinomial(_ROUND - least.sum(), claims)
            n_components = 32 if earlier else min(4 + 4 * len(history), 32)
            blend = Blend(_learnt(problem, history, n_components, rng) + fixed, counts)
        draws = np.random.default_rng([seed, 4, problem.calls])
        latest = Posterior(**checkpoint.step(partial(_draw, problem, blend, draws)))
        problem.calls += _ROUND
        if not np.isfinite(latest.ln_weight).any():
            raise InputError("no importance sample has a likelihood. Raise sampling.max_calls")
        history = [*history[-_REMEMBERED_ROUNDS:], latest]
        if round_number == 1 and not earlier:
            del history[0]  # the nested run, whose weights are biased
        claims = blend.claims(latest.cube[rng.choice(_ROUND, 500, p=_softened(latest))])
        if frozen is not None:
            frozen.append(latest)
        result = joined(frozen or [latest])
        ln_zs.append(latest.ln_z)
        result.ln_z_missed = _missed(ln_zs, result.ln_z)
        n_effective, k = result.effective_samples, result.pareto_k
        problem.report(f"importance sampling, {n_effective:.0f} effective samples, k = {k:.2f}")
        good = k <= MAX_PARETO_K and result.ln_z_error < _OWN_LN_Z_ERROR
        enough = bool(frozen) and n_effective >= target_samples
        out_of_rounds = round_number >= _ADAPTING_ROUNDS
        if problem.exhausted or (enough and (good or out_of_rounds)):
            break
        # The longer adaptation has gone on, the less it is likely to gain.
        expected = (3 + round_number / 3) * n_effective / len(frozen or [latest])
        tolerated_k = MAX_PARETO_K + 0.1 * bool(frozen)
        # More draws from one proposal do not lighten its tail, so with enough of them it adapts again.
        promising = expected >= target_samples and k <= tolerated_k and not enough
        if not (out_of_rounds or promising):
            frozen = None
        elif frozen is None and round_number:
            frozen = []
    return result
