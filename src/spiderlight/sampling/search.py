"""Find the posterior's modes, by climbing in waves until nothing that matters is new."""

from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from . import climbing, starts
from .checkpoint import Checkpoint, Step, concatenated
from .climbing import Summit
from .problem import Array, NestedRun, Problem, SamplingError

_LIVE_POINTS_PER_START = 200  # a wave has a start for each parameter, for each of these
_LEAST_STARTS = 12  # fewer would save nothing, as each step is one call from Python
_GROUP = 400  # starts that are screened together
_CALLS_PER_LIVE_POINT = 250  # about what the search takes, so a small budget narrows it
_MAX_WAVES = 4  # after the two that every fit has
_LEAST_GAIN = 0.2  # in ln Z. A wave that adds less found only more of what was known
_SURE_VISITS = 3  # if every summit was reached this often, few are likely to have been missed
_UNSURE_SHARE = 0.005  # of the evidence, which the other summits may hold
_MAX_MIRRORED, _MIRRORED_SHARE = 3, 0.05  # summits, each with at least this much of the evidence

_RIVAL_LN_Z = 300.0  # an approximate function may misjudge a summit by this much, until focused
_MAX_RIVALS = 12  # each costs a call of the exact one
_NEGLIGIBLE_LN_Z = 12.0  # generous, since Laplace's estimate can be off by several
_MAX_SUMMITS, _MAX_PASSES = 24, 48  # each is a term in the density of every later draw


class Modes(NamedTuple):
    """Rows of the cube, the highest first. ``passes`` are high places on the climbers' way up."""

    summits: Array
    passes: Array


def _rows(summits: list[Summit]) -> Array:
    return np.array([summit.cube for summit in summits])


def _ln_z(summits: list[Summit]) -> float:
    return float(logsumexp([summit.ln_z for summit in summits]))


def _shares(summits: list[Summit]) -> Array:
    return np.asarray(softmax([summit.ln_z for summit in summits]))


def _are_sure(summits: list[Summit]) -> bool:
    seldom = [summit.visits < _SURE_VISITS for summit in summits]
    return bool(_shares(summits) @ seldom < _UNSURE_SHARE)


class Search:
    """``live_points`` draws from the prior are tried as starts, and the waves grow with them."""

    def __init__(
        self, problem: Problem, seed: int, checkpoint: Checkpoint, live_points: int
    ) -> None:
        self._problem, self._seed, self._checkpoint = problem, seed, checkpoint
        affordable = max(problem.max_calls / _CALLS_PER_LIVE_POINT, _LEAST_STARTS)
        self._n_screened = int(min(live_points, affordable))
        per_parameter = self._n_screened / _LIVE_POINTS_PER_START
        self._n_starts = max(round(per_parameter * max(problem.ndim, 6)), _LEAST_STARTS)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self._seed, 3, self._problem.calls])

    def _step(self, compute: Callable[[], Step]) -> Step:
        self._problem.report("searching for modes")
        step = dict(self._checkpoint.step(compute))
        self._problem.calls += int(step.pop("calls"))
        return step

    def _screen(self) -> None:
        """In groups, which bounds the memory. Then the best of each group come first."""
        n_groups = -(-self._n_screened // _GROUP)
        screen = partial(starts.screened, self._problem, self._n_screened // n_groups)
        groups = [self._step(partial(screen, self._rng()))["cube"] for _ in range(n_groups)]
        self._waiting = cycle(np.hstack(groups).reshape(-1, self._problem.ndim))

    def _from_the_prior(self, n: int) -> Array:
        return np.array(list(islice(self._waiting, n)))

    def _climb(self, *cubes: Array) -> Step:
        climbed = self._step(partial(climbing.climb, self._problem, np.vstack(cubes)))
        if not np.isfinite(climbed["ln_z"]).any():
            raise SamplingError("almost no draw from the prior gives a model. Check the priors")
        return climbed

    def _rivals(self, climbed: Step) -> Array:
        summits = climbing.distinct_summits(climbed, self._problem.periodic, _RIVAL_LN_Z)
        return _rows(summits[:_MAX_RIVALS])

    def first_look(self) -> Array:
        """The highest summits of one wave. They say where the function must be accurate."""
        self._screen()
        return self._rivals(self._climb(self._from_the_prior(self._n_starts)))

    def _summits(self, climbed: Step, kind: str = "") -> list[Summit]:
        return climbing.distinct_summits(climbed, self._problem.periodic, _NEGLIGIBLE_LN_Z, kind)

    def _with_twins(self, climbed: Step) -> Step:
        """One summit at a time, since a twin may have twins of its own."""
        for rank in range(_MAX_MIRRORED):
            summits = self._summits(climbed)
            if self._problem.exhausted or np.sum(_shares(summits) > _MIRRORED_SHARE) <= rank:
                break
            climbed = concatenated([climbed, self._climb(starts.mirrored(summits[rank].cube))])
        return climbed

    def modes(self, rivals: Array, nested: NestedRun | None = None) -> Modes:
        """Go on from a first look's ``rivals``, and from what a nested run may have lost."""
        problem, n = self._problem, self._n_starts
        hints = [starts.isolated(nested, problem)] if nested else []
        climbed = self._climb(
            rivals, self._from_the_prior(n), starts.crossed(rivals[:1], n, self._rng()), *hints
        )
        summits, gain = self._summits(climbed), np.inf
        for _ in range(_MAX_WAVES):
            if problem.exhausted or _are_sure(summits) or gain < _LEAST_GAIN:
                break
            wave = self._climb(
                self._from_the_prior(n // 2), starts.crossed(_rows(summits), n, self._rng())
            )
            climbed, before = concatenated([climbed, wave]), _ln_z(summits)
            gain = _ln_z(summits := self._summits(climbed)) - before
        climbed = self._with_twins(climbed)
        problem.focus(rivals := self._rivals(climbed))
        summits = self._summits(self._climb(rivals, _rows(summits)[_MAX_RIVALS:_MAX_SUMMITS]))
        return Modes(_rows(summits), _rows(self._summits(climbed, "path_")[:_MAX_PASSES]))
