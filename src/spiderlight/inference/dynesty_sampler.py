"""Nested sampling with dynesty, whose new points we propose many at a time.

dynesty's own proposals call the likelihood point by point, from Python, which costs more than our
model does. Here a population of walkers moves in step, by differential evolution.
"""

import warnings
from types import SimpleNamespace
from typing import Any

import dynesty
import numpy as np
from dynesty.internal_samplers import InternalSampler, SamplerReturn
from scipy.special import ndtr, ndtri

from ..errors import InputError
from ..model.parameters import Array
from .checkpoint import Checkpoint, Step
from .problem import NestedRun, Problem
from .settings import Sampling

_ACCEPTANCE = 0.25
_JUMP_SHARE = 0.1  # steps of a whole difference, which can reach another mode
_STOP_DELTA_LN_Z = 0.5


def walk(
    problem: Problem,
    starts: Array,
    live: Array,
    threshold: float,
    scale: float,
    n_steps: int,
    rng: np.random.Generator,
) -> Step:
    """Metropolis steps within the threshold. A walker that never moves gets ln L = -inf.

    Steps are taken in the probit of the cube, where Gaussian priors bend no ridge.
    """
    periodic = problem.periodic
    here, live = (np.where(periodic, u, ndtri(u)) for u in (starts, live))
    ln_likelihood, calls = np.full(len(here), -np.inf), 0
    for _ in range(n_steps):
        first = rng.integers(len(live), size=len(here))
        difference = live[first] - live[(first + rng.integers(1, len(live), len(here))) % len(live)]
        difference[:, periodic] = (difference[:, periodic] + 0.5) % 1 - 0.5
        jump = rng.random(len(here)) < _JUMP_SHARE
        lengths = np.where(jump, 1.0, scale * np.exp(0.7 * rng.standard_normal(len(here))))
        there = here + lengths[:, None] * difference
        there[:, periodic] %= 1
        prior_ratio = 0.5 * (here**2 - there**2) @ ~periodic
        tried = np.flatnonzero(prior_ratio > -rng.standard_exponential(len(here)))
        found = problem.function(np.where(periodic, there[tried], ndtr(there[tried])))
        moved = tried[found > threshold]
        here[moved], ln_likelihood[moved] = there[moved], found[found > threshold]
        scale = min(1.0, scale * np.exp(0.5 * (moved.size / len(here) - _ACCEPTANCE)))
        calls += tried.size
    cube = np.clip(np.where(periodic, here, ndtr(here)), 1e-15, 1 - 1e-15)
    return {"cube": cube, "ln_likelihood": ln_likelihood, "scale": scale, "calls": calls}


class _Walkers(InternalSampler):
    """Hands dynesty a whole queue of finished points."""

    def prepare_sampler(self, loglstar: float, points: Any, nested_sampler: Any, **_: Any) -> Any:
        return self.input_kwargs["propose"](np.array(points), nested_sampler.live_u, loglstar)

    @staticmethod
    def sample(args: SamplerReturn) -> SamplerReturn:
        return args


def first_points(problem: Problem, n: int, rng: np.random.Generator) -> Step:
    """Draws from the prior that have a likelihood, and the share of the prior that does."""
    cubes, values, calls = [], [], 0
    while sum(map(len, values)) < n:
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
        "share": sum(map(len, values)) / calls,
        "calls": calls,
    }


def sample(problem: Problem, sampling: Sampling, seed: int, checkpoint: Checkpoint) -> NestedRun:
    n_live, n_steps = sampling.live_points, sampling.steps or 10 + 2 * problem.ndim
    start = checkpoint.step(lambda: first_points(problem, n_live, np.random.default_rng([seed, 0])))
    problem.calls += int(start["calls"])
    scale = 0.3

    def propose(starts: Array, live: Array, threshold: float) -> list[SamplerReturn]:
        nonlocal scale
        rng = np.random.default_rng([seed, problem.calls])
        step = checkpoint.step(lambda: walk(problem, starts, live, threshold, scale, n_steps, rng))
        scale, problem.calls = float(step["scale"]), problem.calls + int(step["calls"])
        problem.report(f"nested sampling, ln L > {threshold:.6g}")
        if problem.exhausted or scale < 1e-12:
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
    with warnings.catch_warnings():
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
