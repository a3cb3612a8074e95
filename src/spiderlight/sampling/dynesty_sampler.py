"""Nested sampling with dynesty, whose new points we propose many at a time.

dynesty's own proposals call the likelihood point by point, from Python, which costs more than our
model does. Here a population of walkers moves in step, by differential evolution.
"""

import math
import warnings
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import dynesty
import numpy as np
from dynesty.internal_samplers import InternalSampler, SamplerReturn
from scipy.special import logsumexp

from ..errors import InputError
from ..inference.settings import Sampling
from ..model.parameters import Array
from ..model.threads import slices, thread_map
from .checkpoint import Checkpoint, Step
from .coordinates import Coordinates
from .problem import TEAMS, NestedRun, Problem

_ACCEPTANCE = 0.25
_JUMP_SHARE = 0.05  # steps of a whole difference, which can reach another mode
_STOP_DELTA_LN_Z = 0.5


def _walk(
    problem: Problem,
    starts: Array,
    live: Array,
    systems: list[Coordinates],
    threshold: float,
    scales: Array,
    n_steps: int,
    rng: np.random.Generator,
) -> Step:
    """Metropolis steps within the threshold. A walker that never moves gets ln L = -inf.

    Most steps follow the bends of the live points. The first do not, since a lesser mode may
    bend another way.
    """
    cube, scales, n = starts.copy(), scales.copy(), len(starts)
    ln_likelihood, calls = np.full(n, -np.inf), 0
    for bend, n_own in enumerate([n_steps // 4, n_steps - n_steps // 4]):
        coordinates = systems[bend]
        here, others = coordinates.from_cube(cube), coordinates.from_cube(live)
        ln_prior = coordinates.ln_prior(cube)
        for _ in range(n_own):
            first = rng.integers(len(live), size=n)
            difference = others[first] - others[(first + rng.integers(1, len(live), n)) % len(live)]
            lengths = scales[bend] * np.exp(0.5 * rng.standard_normal(n))
            there = here + np.where(rng.random(n) < _JUMP_SHARE, 1.0, lengths)[:, None] * difference
            new_cube, new_prior = coordinates.to_cube(there)
            tried = np.flatnonzero(new_prior - ln_prior > -rng.standard_exponential(n))
            found = problem.function(new_cube[tried])
            moved = tried[found > threshold]
            here[moved], cube[moved], ln_prior[moved] = (
                there[moved],
                new_cube[moved],
                new_prior[moved],
            )
            ln_likelihood[moved] = found[found > threshold]
            scales[bend] = min(1.0, scales[bend] * np.exp(0.5 * (moved.size / n - _ACCEPTANCE)))
            calls += tried.size
    return {"cube": cube, "ln_likelihood": ln_likelihood, "scales": scales, "calls": calls}


def _walk_in_teams(
    problem: Problem,
    starts: Array,
    live: Array,
    threshold: float,
    scales: Array,
    n_steps: int,
    seed: int,
) -> Step:
    """There are always two teams, so that the result does not depend on the number of threads."""
    systems = [
        Coordinates(live, np.ones(len(live)), problem.periodic, bend) for bend in (False, True)
    ]

    def team(rows: slice) -> Step:
        rng = np.random.default_rng([seed, problem.calls, rows.start])
        return _walk(problem, starts[rows], live, systems, threshold, scales, n_steps, rng)

    teams = thread_map(team, slices(len(starts), TEAMS), problem.threads)
    joined = {
        name: np.concatenate([own[name] for own in teams]) for name in ("cube", "ln_likelihood")
    }
    return joined | {
        "scales": np.mean([own["scales"] for own in teams], axis=0),
        "calls": sum(own["calls"] for own in teams),
    }


class _Walkers(InternalSampler):
    """Hands dynesty a whole queue of finished points."""

    def prepare_sampler(self, loglstar: float, points: Any, nested_sampler: Any, **_: Any) -> Any:
        return self.input_kwargs["propose"](np.array(points), nested_sampler.live_u, loglstar)

    @staticmethod
    def sample(args: SamplerReturn) -> SamplerReturn:
        return args


def _ln_sum_exp(a: Any, *others: Any, **options: Any) -> Any:
    """dynesty calls SciPy's on two numbers at every step, which is most of what one thread must do."""
    if type(a) is not list or len(a) != 2 or others or set(options) != {"b"}:
        return logsumexp(a, *others, **options)
    first, second = options["b"]
    return a[0] + math.log(first + second * math.exp(a[1] - a[0]))


def first_points(problem: Problem, n: int, rng: np.random.Generator) -> Step:
    """Draws from the prior that have a likelihood, and the share of the prior that does."""
    cubes, values, calls = list[Array](), list[Array](), 0
    while sum(part.size for part in values) < n:
        if calls > 2000 * n:
            raise InputError("almost no draw from the prior gives a model. Check the priors")
        cube = rng.random((n, problem.ndim))
        found = problem.function(cube)
        cubes.append(cube[found > -np.inf])
        values.append(found[found > -np.inf])
        calls += n
    return {
        "cube": np.concatenate(cubes)[:n],
        "ln_likelihood": np.concatenate(values)[:n],
        "share": sum(part.size for part in values) / calls,
        "calls": calls,
    }


def sample(problem: Problem, sampling: Sampling, seed: int, checkpoint: Checkpoint) -> NestedRun:
    n_live, n_steps = sampling.live_points, sampling.steps or max(2 * problem.ndim, 12)
    start = checkpoint.step(lambda: first_points(problem, n_live, np.random.default_rng([seed, 0])))
    problem.calls += int(start["calls"])
    scales = np.array([0.3, 0.3])

    def propose(starts: Array, live: Array, threshold: float) -> list[SamplerReturn]:
        nonlocal scales
        step = checkpoint.step(
            lambda: _walk_in_teams(problem, starts, live, threshold, scales, n_steps, seed)
        )
        scales, problem.calls = step["scales"], problem.calls + int(step["calls"])
        problem.report(f"nested sampling, ln L > {threshold:.6g}")
        if problem.exhausted or scales.max() < 1e-12:
            raise _Stop
        pairs = zip(step["cube"], step["ln_likelihood"].tolist(), strict=True)
        return [SamplerReturn(u, u, value, n_steps, [], None, None) for u, value in pairs]

    sampler = dynesty.NestedSampler(
        lambda u: problem.function(u[None])[0],
        lambda u: u,
        problem.ndim,
        nlive=n_live,
        bound="none",
        sample=_Walkers(propose=propose),
        live_points=[start["cube"].copy(), start["cube"].copy(), start["ln_likelihood"].copy()],
        pool=SimpleNamespace(map=map),
        queue_size=max(n_live // 2, 50),
        rstate=np.random.default_rng([seed, 1]),
    )
    sampler.update_bound_if_needed(-np.inf, force=True)  # hands over to our walkers at once
    finished = True
    with warnings.catch_warnings(), patch("dynesty.utils.logsumexp", _ln_sum_exp, create=True):
        warnings.filterwarnings("ignore", module="dynesty")
        try:
            for _ in sampler.sample(dlogz=_STOP_DELTA_LN_Z, save_bounds=False):
                pass
        except _Stop:
            finished = False
        sampler.add_final_live(print_progress=False)
        results = sampler.results
    ln_share = np.log(start["share"])
    return NestedRun(
        cube=results.samples_u,
        ln_likelihood=results.logl,
        ln_volume=results.logvol - np.log(n_live) + ln_share,
        ln_z=float(results.logz[-1] + ln_share),
        ln_z_error=float(results.logzerr[-1]),
        finished=finished,
    )


class _Stop(Exception):
    """The budget is spent, or the walkers are stuck."""
