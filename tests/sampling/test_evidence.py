"""Problems with known answers: the evidence must scatter as its error says."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from helpers import has_multinest, need
from scipy.special import erf, i0e

from spiderlight.model.threads import thread_map
from spiderlight.sampling import climbing, dynesty_sampler, multinest_sampler
from spiderlight.sampling.checkpoint import Checkpoint
from spiderlight.sampling.coordinates import Coordinates
from spiderlight.sampling.importance import Sampler
from spiderlight.sampling.posterior import Posterior, of_nested
from spiderlight.sampling.problem import Problem
from spiderlight.sampling.profiles import Profile, Profiled
from spiderlight.sampling.proposals import Cloud, ridge
from spiderlight.sampling.search import Search
from spiderlight.sampling.tangents import Tangents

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


def learnt(problem, seed, nested=None, checkpoint=None):
    search = Search(problem, seed, checkpoint := checkpoint or Checkpoint(), 200)
    sampler = Sampler(problem, search.modes(search.first_look(), nested), seed, checkpoint, nested)
    sampler.learn()
    return sampler


def solve(function, seed, nested=None):
    return learnt(problem_of(function), seed, nested).weigh(4000)


@pytest.mark.parametrize(
    "function",
    [curved, two_modes, periodic, pytest.param(cut_in_half, marks=pytest.mark.exhaustive)],
)
@pytest.mark.slow
def test_the_error_is_honest(function):
    statistic, mean = PROBLEMS[function]
    posteriors = [solve(function, seed) for seed in range(8)]
    pulls = np.array([posterior.ln_z / posterior.ln_z_error for posterior in posteriors])
    assert 0.3 < np.sqrt(np.mean(pulls**2)) < 1.9
    for posterior in posteriors:
        assert posterior.effective_samples >= 4000 and posterior.pareto_k <= 0.7
        assert posterior.ln_z_error < 0.02
        assert posterior.weights @ statistic(posterior.cube) == pytest.approx(mean, rel=0.1)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_ridge_is_sampled_right_up_to_the_priors_edge():
    posteriors = [solve(ridge_at_an_edge, seed) for seed in range(4)]
    last = [posterior.weights @ (posterior.cube[:, 0] > 0.999) for posterior in posteriors]
    assert np.mean(last) == pytest.approx(erf(0.001 / 0.15 / np.sqrt(2)), rel=0.3)
    assert all(abs(posterior.ln_z) < 4 * posterior.ln_z_error for posterior in posteriors)


def test_a_mode_that_the_nested_run_never_saw_is_found():
    function = partial(two_modes, narrow_sigma=0.012)
    nested = dynesty_sampler.sample(problem_of(function), 0, Checkpoint(), 100)
    assert abs(nested.ln_z) < 1.5 and of_nested(nested).weights @ (nested.cube[:, 0] > 0.55) < 1e-6
    posterior = solve(function, 0, nested)
    assert posterior.weights @ (posterior.cube[:, 0] > 0.55) == pytest.approx(0.2, abs=0.02)
    assert abs(posterior.ln_z) < 4 * posterior.ln_z_error


@pytest.mark.slow
def test_more_live_points_find_a_smaller_basin():
    def n_found(live_points):
        problem = problem_of(partial(two_modes, narrow_sigma=0.007))
        searches = [Search(problem, seed, Checkpoint(), live_points) for seed in range(4)]
        return sum(len(search.modes(search.first_look()).summits) == 2 for search in searches)

    assert n_found(50) < n_found(1200) == 4


def twins(u):
    """Two thin modes, alike but for one column. Only a start beside the lesser one stays there."""
    centre = np.array([0.2, 0.3, 0.6, 0.4, 0.7])
    twin = np.r_[0.8, centre[1:]]
    (a, from_a), (b, from_b) = normal(u - centre, 0.03), normal(u - twin, 0.002)
    return np.logaddexp(a, b - 2), np.where((a > b - 2)[:, None], from_a, from_b)


def test_a_summits_mirror_image_is_found():
    search = Search(problem_of(twins), 0, Checkpoint(), 50)
    assert search.modes(search.first_look()).summits[:, 0] == pytest.approx([0.2, 0.8], abs=0.01)


def unneeded_spot(u):
    """Its strength u[1] must be tiny unless it is at the far side, where u[2:] is near 0.5."""
    seen = 30 * u[:, 1] ** 2 * (1 - np.exp(-np.sum((u[:, 2:] - 0.5) ** 2, axis=1) / 0.02))
    ln_likelihood, residuals = normal(u[:, :1] - 0.5, 0.01)
    return ln_likelihood - 0.5 * seen**2, np.column_stack([residuals, seen])


def test_a_summit_is_spread_over_what_the_data_leave_free():
    problem, rng = problem_of(unneeded_spot), np.random.default_rng(0)
    posterior = solve(unneeded_spot, 0)
    plain = np.column_stack([np.full(1_000_000, 0.5), rng.random((1_000_000, NDIM - 1))])
    weights = np.exp(problem.function(plain)) * 0.01 * np.sqrt(2 * np.pi)
    assert posterior.ln_z == pytest.approx(np.log(weights.mean()), abs=0.05)
    expected = np.average((plain[:, 2:] - 0.5) ** 2, axis=0, weights=weights)
    assert posterior.weights @ (posterior.cube[:, 2:] - 0.5) ** 2 == pytest.approx(
        expected, rel=0.1
    )


@pytest.mark.parametrize("function", [curved, periodic])
def test_climbers_reach_the_summit_and_estimate_its_evidence(function):
    problem = problem_of(function)
    summits = climbing.climb(problem, np.random.default_rng(0).random((20, NDIM)))
    assert np.median(summits["ln_z"]) == pytest.approx(0, abs=0.3)
    found = problem.function(climbing.to_cube(summits["x"], problem.periodic))
    peak = [0.5, 0.3, 0.5, 0.5, 0.5] if function is curved else [0.01, 0.5, 0.5, 0.5, 0.5]
    assert np.median(found) == pytest.approx(problem.function(np.array([peak]))[0], abs=0.1)


def test_tangents_draw_from_the_density_that_they_state():
    """Even across the seam of a periodic parameter, and with draws that go more than half round."""
    problem, rng = problem_of(periodic), np.random.default_rng(0)
    problem.misfit = lambda u: normal(u[:, 1:] - 0.5, 0.2)
    tangents = Tangents(problem, np.array([[0.02, 0.4, 0.5, 0.6, 0.5], [0.7] * NDIM]))
    drawn, uniform = tangents.draw(200_000, rng), rng.random((400_000, NDIM))
    shares, _ = np.histogram(drawn[drawn.all(axis=1), 0], 5, (0, 1))
    stated, _ = np.histogram(uniform[:, 0], 5, (0, 1), weights=np.exp(tangents.ln_density(uniform)))
    assert shares / len(drawn) == pytest.approx(stated / len(uniform), rel=0.05)


def tangled(u):
    """Three columns follow the other two, far too wildly for a mixture. It integrates to 1."""
    waves = np.sin(u[:, 3:] @ [[29, -11, 9], [13, 37, -14]])
    return normal(u[:, :3] - 0.5 - 0.1 * waves, np.array([0.001, 0.001, 0.04]))


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("function", [tangled, ridge_at_an_edge])
def test_a_profile_draws_from_the_density_that_it_states(function, bounded):
    """Only then is the evidence right. A row's solution is the same, kept or found again."""
    problem, rng = replace(problem_of(function), bounded=bounded), np.random.default_rng(0)
    starts = climbing.climb(problem, rng.random((60, NDIM)), 8)["x"]
    near = Tangents(problem, climbing.to_cube(starts, problem.periodic)).bent_draws(4000, rng)
    profile = Profile(problem, samples := rng.choice(near.cube, 2000, p=near.softened(500)))
    loose = Problem(problem.function, problem.periodic[profile.loose])
    cloud = Cloud(profile.response.removed(samples)[0][:, profile.loose], np.ones(len(samples)))
    proposal = Profiled(profile, ridge(loose, cloud, 4, True, rng))
    ln_density = proposal.ln_density(cube := proposal.draw(20_000, rng))
    inside = np.all(np.abs(cube - 0.5) < 0.5 - 1e-14, axis=1)
    assert proposal.ln_density(cube[inside]) == pytest.approx(ln_density[inside])
    found = Posterior(cube, None, np.where(inside, problem.function(cube) - ln_density, -np.inf))
    assert profile.tight.size and abs(found.ln_z) < 4 * found.ln_z_error < 0.1


@pytest.mark.slow
def test_a_tangled_ridge_is_solved_for_and_resumes():
    problem, checkpoint = replace(problem_of(tangled), max_calls=600_000), Checkpoint()
    posterior = learnt(replace(problem), 0, checkpoint=checkpoint).weigh(2000)
    assert posterior.effective_samples >= 2000 and posterior.pareto_k <= 0.7
    assert abs(posterior.ln_z) < 4 * posterior.ln_z_error
    assert posterior.weights @ posterior.cube[:, 3:] ** 2 == pytest.approx([1 / 3] * 2, abs=0.03)
    # Stopped before its last round, and resumed on two threads.
    del checkpoint._steps[max(checkpoint._steps)]
    checkpoint.rewind()
    problem.map = partial(thread_map, threads=2)
    again = learnt(problem, 0, checkpoint=checkpoint).weigh(2000)
    assert np.array_equal(again.ln_weight, posterior.ln_weight)


def test_a_heavy_weight_is_followed_up_before_it_is_dropped():
    sampler, plain = learnt(problem := problem_of(periodic), 0), problem.function
    spikes, reports = [np.log(1e4)], []

    def with_a_spike(cube):
        found = plain(cube)
        found[found.argmax()] += spikes.pop() if spikes else 0
        return found

    problem.function, problem.on_progress = with_a_spike, reports.append
    posterior = sampler.weigh(2000)
    assert len(reports) >= 2 and abs(posterior.ln_z) < 4 * posterior.ln_z_error < 0.1


def test_a_mode_that_one_draw_finds_is_not_dropped_with_it():
    sampler, centre = learnt(problem := problem_of(periodic), 0), []

    def with_a_mode(cube):
        """As much evidence again, narrowly round a draw that lies well out."""
        if not centre:
            centre.append(cube[np.abs(np.abs(cube[:, 1:] - 0.5).max(axis=1) - 0.12).argmin()])
        (a, from_a), (b, from_b) = periodic(cube), normal(cube - centre[0], 0.003)
        return np.logaddexp(a, b), np.where((a > b)[:, None], from_a, from_b)

    problem.function, problem.misfit = lambda cube: with_a_mode(cube)[0], with_a_mode
    assert sampler.weigh(2000).ln_z == pytest.approx(np.log(2), abs=0.07)


def test_the_draws_are_weighed_again_when_the_function_changes():
    sampler, plain = learnt(problem := problem_of(periodic), 0), problem.function
    sampler.weigh(2000)
    problem.function = lambda u: plain(u) + 1 + 25 * (u[:, 1] - 0.5)  # a move of half a sigma
    posterior = sampler.weigh(2000)
    assert posterior.ln_z == pytest.approx(1 + 0.5**2 / 2, abs=4 * posterior.ln_z_error)
    assert posterior.weights @ posterior.cube[:, 1] == pytest.approx(0.51, abs=0.0015)
    assert posterior.effective_samples >= 2000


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
    nested = multinest_sampler.sample(problem_of(function), 1, checkpoint := Checkpoint(), 200)
    posterior = solve(function, 1, nested)
    assert abs(nested.ln_z) < 0.8 and abs(posterior.ln_z) < 4 * posterior.ln_z_error
    assert of_nested(nested).ln_z + np.log(len(nested.cube)) == pytest.approx(nested.ln_z, abs=0.1)
    problem = Problem(lambda _: pytest.fail("a stored call was made again"), np.zeros(NDIM, bool))
    checkpoint.rewind()
    assert multinest_sampler.sample(problem, 1, checkpoint, 200).ln_z == nested.ln_z
