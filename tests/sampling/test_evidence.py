"""Problems with known answers: the evidence must scatter as its error says."""

from functools import partial

import numpy as np
import pytest
from helpers import has_multinest, need
from scipy.special import erf, i0e

from spiderlight.sampling import (
    climbing,
    dynesty_sampler,
    importance,
    lost_modes,
    multinest_sampler,
)
from spiderlight.sampling.checkpoint import Checkpoint
from spiderlight.sampling.coordinates import Coordinates
from spiderlight.sampling.posterior import Posterior, tempered
from spiderlight.sampling.problem import Problem

NDIM = 5


def gaussian(offsets, sigma):
    return np.sum(-0.5 * (offsets / sigma) ** 2 - np.log(sigma * np.sqrt(2 * np.pi)), axis=1)


# Each gives ln L and its residuals, as a fit does.
def normal(offsets, sigma):
    return gaussian(offsets, sigma), offsets / sigma


def curved(u):
    x = u - 0.5
    x[:, 1] -= 4 * x[:, 0] ** 2 - 0.2
    x[:, 2] -= 0.05 * np.sin(15 * x[:, 0])
    return normal(x, np.array([0.07, 0.002, 0.003, 0.02, 0.02]))


def two_modes(u, narrow_sigma=0.015):
    (a, from_a), (b, from_b) = normal(u - 0.3, 0.03), normal(u - 0.75, narrow_sigma)
    return np.logaddexp(np.log(0.8) + a, np.log(0.2) + b), np.where(
        (a > b)[:, None], from_a, from_b
    )


def periodic(u):
    """Its peak straddles the edge."""
    rest, residuals = normal(u[:, 1:] - 0.5, 0.02)
    pull = 2 * np.sqrt(60) * np.sin(np.pi * ((u[:, 0] + 0.49) % 1 - 0.5))
    return rest - 0.5 * pull**2 - np.log(i0e(60)), np.column_stack([pull, residuals])


def cut_in_half(u):
    whole, residuals = normal(u - 0.5, 0.03)
    return np.where(u[:, 0] + u[:, 1] < 1, whole + np.log(2), -np.inf), residuals


def ridge_at_an_edge(u):
    """As for a star seen edge-on, where all else depends on the square of cos i."""
    x, cosine = u - 0.5, 1 - u[:, 0]
    x[:, 0] = cosine
    x[:, 1:3] += np.outer(cosine**2 - 0.1, [-1, 0.5])
    half, residuals = normal(x, np.array([0.15, 0.003, 0.003, 0.02, 0.02]))
    return half + np.log(2), residuals


# Each integrates to 1. Beside it: a function of the cube, and its posterior mean.
PROBLEMS = {
    curved: (lambda u: (u[:, 0] - 0.5) ** 2 / 0.07**2, 1),
    two_modes: (lambda u: 5.0 * (u[:, 0] > 0.55), 1),
    periodic: (lambda u: u[:, 0] > 0.5, 0.313),
    cut_in_half: (lambda u: (1 - u[:, 0] - u[:, 1]) / 0.03, 2 / np.sqrt(np.pi)),
}


def problem_of(function):
    turns = (np.arange(NDIM) == 0) & (function is periodic)
    return Problem(lambda u: function(u)[0], turns, misfit=function)


def solve(function, seed, sampler=dynesty_sampler, checkpoint=None):
    problem = problem_of(function)
    nested = sampler.sample(problem, seed, checkpoint or Checkpoint(), 200)
    return nested, importance.refine(problem, nested, 4000, seed, Checkpoint())


@pytest.mark.parametrize(
    "function",
    [curved, two_modes, periodic, pytest.param(cut_in_half, marks=pytest.mark.exhaustive)],
)
@pytest.mark.slow
def test_the_error_is_honest(function):
    statistic, mean = PROBLEMS[function]
    runs = [solve(function, seed) for seed in range(8)]
    pulls = np.array([posterior.ln_z / posterior.ln_z_error for _, posterior in runs])
    print(pulls.round(1))
    assert 0.3 < np.sqrt(np.mean(pulls**2)) < 1.9
    for nested, posterior in runs:
        assert abs(nested.ln_z) < 1.5 and posterior.ln_z_error < 0.02
        assert posterior.effective_samples >= 4000 and posterior.pareto_k <= 0.7
        assert posterior.weights @ statistic(posterior.cube) == pytest.approx(mean, rel=0.1)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_ridge_is_sampled_right_up_to_the_priors_edge():
    posteriors = [solve(ridge_at_an_edge, seed)[1] for seed in range(4)]
    last = [posterior.weights @ (posterior.cube[:, 0] > 0.999) for posterior in posteriors]
    assert np.mean(last) == pytest.approx(erf(0.001 / 0.15 / np.sqrt(2)), rel=0.3)
    assert all(abs(posterior.ln_z) < 4 * posterior.ln_z_error for posterior in posteriors)


def test_a_mode_that_the_nested_run_never_saw_is_found():
    nested, posterior = solve(partial(two_modes, narrow_sigma=0.012), 0)
    assert tempered(nested).weights @ (nested.cube[:, 0] > 0.55) < 1e-6
    assert posterior.weights @ (posterior.cube[:, 0] > 0.55) == pytest.approx(0.2, abs=0.02)
    assert abs(posterior.ln_z) < 4 * posterior.ln_z_error


def unneeded_spot(u):
    """Its strength u[1] must be tiny unless it is at the far side, where u[2:] is near 0.5."""
    seen = 30 * u[:, 1] ** 2 * (1 - np.exp(-np.sum((u[:, 2:] - 0.5) ** 2, axis=1) / 0.02))
    ln_likelihood, residuals = normal(u[:, :1] - 0.5, 0.01)
    return ln_likelihood - 0.5 * seen**2, np.column_stack([residuals, seen])


def test_a_summit_is_spread_over_what_the_data_leave_free():
    problem, rng = problem_of(unneeded_spot), np.random.default_rng(0)
    nested, posterior = solve(unneeded_spot, 0)
    plain = np.column_stack([np.full(1_000_000, 0.5), rng.random((1_000_000, NDIM - 1))])
    weights = np.exp(problem.function(plain)) * 0.01 * np.sqrt(2 * np.pi)
    assert posterior.ln_z == pytest.approx(np.log(weights.mean()), abs=0.05)
    cloud = lost_modes.search(problem, nested, 0, Checkpoint())[0]
    expected = np.average((plain[:, 2:] - 0.5) ** 2, axis=0, weights=weights)
    assert np.mean((cloud[:, 2:] - 0.5) ** 2, axis=0) == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize("function", [curved, periodic])
def test_climbers_reach_the_summit_and_estimate_its_evidence(function):
    problem = problem_of(function)
    summits = climbing.climb(problem, np.random.default_rng(0).random((20, NDIM)))
    assert np.median(summits["ln_z"]) == pytest.approx(0, abs=0.3)
    found = problem.function(climbing.to_cube(summits["x"], problem.periodic))
    peak = [0.5, 0.3, 0.5, 0.5, 0.5] if function is curved else [0.01, 0.5, 0.5, 0.5, 0.5]
    assert np.median(found) == pytest.approx(problem.function(np.array([peak]))[0], abs=0.1)


@pytest.mark.slow
def test_evidence_that_the_last_rounds_missed_counts_as_error(monkeypatch):
    """In the first rounds one heavy point adds a tenth to Z, and keeps the proposal adapting."""
    draw, rounds = importance._draw, []

    def with_an_outlier(*arguments):
        rounds.append(drawn := draw(*arguments))
        if len(rounds) <= 10:
            drawn["ln_weight"][0] = np.log(0.1 * drawn["ln_weight"].size)
        return drawn

    monkeypatch.setattr(importance, "_draw", with_an_outlier)
    _, posterior = solve(periodic, 0)
    later = np.arange(len(rounds))[len(rounds) // 2 :]
    assert posterior.ln_z == pytest.approx(0, abs=0.02)
    assert posterior.ln_z_error == pytest.approx(np.log1p(0.1 * np.mean(later < 10)), abs=0.015)


def test_pareto_k_measures_the_tail():
    for k in (0.3, 0.9):
        ln_weight = -k * np.log(np.random.default_rng(0).random(100_000))
        assert Posterior(None, None, ln_weight).pareto_k == pytest.approx(k, abs=0.12)


@pytest.mark.parametrize("plain", [False, np.array([True, False, True])])
def test_coordinates_invert_and_keep_the_prior_normalised(plain):
    rng = np.random.default_rng(0)
    cube = rng.random((500, 3)) ** [1, 2, 1]
    cube[:, 2] = (0.3 * cube[:, 0] ** 2 + 0.7 * cube[:, 2] + 0.6) % 1
    coordinates = Coordinates(cube, np.ones(500), np.array([False, False, True]), plain=plain)
    assert coordinates.to_cube(coordinates.from_cube(cube))[0] == pytest.approx(cube, abs=1e-9)
    points = 3 * rng.standard_normal((400_000, 3))
    drawn, ln_prior = coordinates.to_cube(points)
    inside = np.abs(drawn[:, 0] - 0.5) < 0.5 - 1e-14
    assert np.mean(inside * np.exp(ln_prior - gaussian(points, 3.0))) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("function", [two_modes, cut_in_half])
@pytest.mark.slow
def test_multinest_and_its_resumption(function):
    need(has_multinest(), "MultiNest")
    nested, posterior = solve(function, 1, multinest_sampler, checkpoint := Checkpoint())
    assert abs(nested.ln_z) < 0.8 and abs(posterior.ln_z) < 4 * posterior.ln_z_error
    assert tempered(nested).ln_z + np.log(len(nested.cube)) == pytest.approx(nested.ln_z, abs=0.1)
    problem = Problem(lambda _: pytest.fail("a stored call was made again"), np.zeros(NDIM, bool))
    checkpoint.rewind()
    assert multinest_sampler.sample(problem, 1, checkpoint, 200).ln_z == nested.ln_z
