"""A whole fit: nested sampling, importance sampling, and a check of the numerics."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from ..errors import InputError
from ..model.parameters import Array
from . import importance, numerics
from .checkpoint import Checkpoint
from .data import Data
from .likelihood import Likelihood
from .posterior import Posterior, tempered
from .prediction import Resolution
from .prior import Prior
from .problem import TEAMS, NestedRun, Problem, Report

_N_CHECKED = 12
# Past this error the nested run explored the wrong posterior, and is made again.
_RESTART_CHI2 = 200.0
_ADAPTING_CHI2 = 5.0  # good enough to find the modes and learn a proposal


@dataclass
class Outcome:
    likelihood: Likelihood
    nested: NestedRun
    posterior: Posterior
    ln_prior_mass_error: float
    numerics_chi2: tuple[float, float]
    numerics_ln_z_shift: float
    calls: int
    failed_solves: int

    @property
    def ln_z_error(self) -> float:
        return float(np.hypot(self.posterior.ln_z_error, self.ln_prior_mass_error))


def _check_at(sample: Posterior, prior: Prior, finest: Likelihood, seed: int) -> numerics.Check:
    rows = sample.resample(4000, np.random.default_rng(seed))
    rows = np.r_[rows[sample.ln_likelihood[rows].argmax()], rows[:_N_CHECKED]]
    return numerics.Check(finest, prior.points(sample.cube[rows]))


def run(
    data: Data,
    prior: Prior,
    threads: int = 1,
    checkpoint: Checkpoint | None = None,
    report: Report = lambda _: None,
) -> Outcome:
    fit, checkpoint = prior.fit, checkpoint or Checkpoint()
    sampler = import_module(f".{fit.sampler}_sampler", __package__)
    ln_prior_mass, ln_prior_mass_error = prior.normalisation()
    finest = Likelihood(data, fit, numerics.FINEST, threads)
    likelihood = Likelihood(data, fit, Resolution(fit.resolution), max(threads // TEAMS, 1))

    def ln_posterior(cube: Array) -> Array:
        points = prior.points(cube)
        total = prior.ln_coupling(points) - ln_prior_mass
        if (allowed := total > -np.inf).any():
            total[allowed] += likelihood(points if allowed.all() else points[allowed])
        if np.isnan(total).any():
            row = np.isnan(total).argmax()
            at = ", ".join(f"{name} = {points.values[name][row]:.6g}" for name in prior.names)
            raise InputError(f"the likelihood is not a number at {at}. Narrow those priors")
        return total

    def misfit(cube: Array) -> tuple[Array, Array]:
        points = prior.points(cube)
        total = prior.ln_coupling(points) - ln_prior_mass
        points = points[allowed := total > -np.inf]
        with np.errstate(all="ignore"):
            predicted = likelihood.predict(points)
            own = np.hstack([likelihood.residuals(points, predicted), prior.spot_pulls(points)])
        total[allowed] += likelihood(points, predicted)
        residuals = np.zeros((len(cube), own.shape[1]))
        residuals[allowed] = own
        return np.where(np.isfinite(total + residuals.sum(axis=1)), total, -np.inf), residuals

    problem = Problem(ln_posterior, prior.periodic, fit.sampling.max_calls, threads, misfit=misfit)
    problem.report = lambda state: report(f"{problem.calls:,} calls, {state}")
    nested, posterior, failed_solves = None, None, 0
    while True:
        if nested is None:
            nested = sampler.sample(problem, fit.sampling, fit.seed, checkpoint)
            sample = tempered(nested)
        else:
            target = fit.sampling.effective_samples
            posterior = sample = importance.refine(
                problem, nested, target, fit.seed, checkpoint, posterior
            )
        check, resolution = _check_at(sample, prior, finest, fit.seed), likelihood.resolution
        chi2 = check.chi2(resolution)
        restart = chi2[0] > _RESTART_CHI2
        # The early stages make most of the calls, so they get only the mesh that they need.
        max_chi2 = _ADAPTING_CHI2 if posterior is None else numerics.MAX_CHI2
        max_chi2 = _RESTART_CHI2 if restart else max_chi2
        needed = resolution if problem.exhausted else check.sufficient(resolution, max_chi2)
        if needed != resolution:
            report(f"numerical chi-squared is {max(chi2):.3g}: refining to {needed}")
            failed_solves += likelihood.n_failed_solves
            likelihood = Likelihood(data, fit, needed, likelihood.threads)
            if restart:
                nested = posterior = None
        elif posterior is not None:
            failed_solves += likelihood.n_failed_solves
            return Outcome(
                likelihood,
                nested,
                posterior,
                ln_prior_mass_error,
                chi2,
                check.ln_z_shift(likelihood),
                problem.calls,
                failed_solves,
            )
