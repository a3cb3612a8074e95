"""A whole fit: nested sampling, importance sampling, and a check of the numerics."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from ..model.parameters import Array
from ..sampling import importance
from ..sampling.checkpoint import Checkpoint
from ..sampling.posterior import Posterior, tempered
from ..sampling.problem import TEAMS, NestedRun, Problem, Report
from . import numerics
from .data import Data
from .density import Density
from .likelihood import Likelihood
from .prediction import Resolution
from .prior import Prior

_N_CHECKED = 12
_N_REWEIGHED = 100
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
    ln_z_shift: numerics.Shift
    calls: int
    failed_solves: int

    @property
    def ln_z(self) -> float:
        """Of the finest model."""
        return self.posterior.ln_z + self.ln_z_shift.value

    @property
    def ln_z_sampling_error(self) -> float:
        return float(np.hypot(self.posterior.ln_z_error, self.ln_z_shift.error))

    @property
    def ln_z_error(self) -> float:
        return float(np.hypot(self.ln_z_sampling_error, self.ln_prior_mass_error))


def _best_and_samples(sample: Posterior, seed: int) -> Array:
    rows = sample.resample(4000, np.random.default_rng(seed))
    return sample.cube[np.r_[rows[sample.ln_likelihood[rows].argmax()], rows[:_N_REWEIGHED]]]


def run(
    data: Data,
    prior: Prior,
    threads: int = 1,
    checkpoint: Checkpoint | None = None,
    report: Report = lambda _: None,
) -> Outcome:
    fit, checkpoint = prior.fit, checkpoint or Checkpoint()
    sampler = import_module(f"..sampling.{fit.sampler}_sampler", __package__)
    ln_prior_mass, ln_prior_mass_error = prior.normalisation()
    finest = Likelihood(data, fit, numerics.FINEST, threads)
    likelihood = Likelihood(data, fit, Resolution(fit.resolution), max(threads // TEAMS, 1))
    density = Density(prior, ln_prior_mass, likelihood)
    problem = Problem(density, prior.periodic, fit.sampling.max_calls, threads)
    problem.misfit, problem.bounded = density.with_residuals, prior.bounded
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
        cube, resolution = _best_and_samples(sample, fit.seed), likelihood.resolution
        check = numerics.Check(finest, prior.points(cube[: 1 + _N_CHECKED]))
        chi2 = check.chi2(resolution)
        restart = chi2[0] > _RESTART_CHI2
        # The early stages make most of the calls, so they get only the mesh that they need.
        max_chi2 = _ADAPTING_CHI2 if posterior is None else numerics.MAX_CHI2
        max_chi2 = _RESTART_CHI2 if restart else max_chi2
        needed = resolution if problem.exhausted else check.sufficient(resolution, max_chi2)
        if needed == resolution and posterior is not None:
            shift = numerics.ln_z_shift(finest, likelihood, prior.points(cube[1:]))
            needed = resolution if problem.exhausted else check.steady(resolution, shift)
            if needed == resolution:
                return Outcome(
                    likelihood,
                    nested,
                    posterior,
                    ln_prior_mass_error,
                    chi2,
                    shift,
                    problem.calls,
                    failed_solves + likelihood.n_failed_solves,
                )
        if needed != resolution:
            report(f"refining to {needed}, from a numerical chi-squared of {max(chi2):.3g}")
            failed_solves += likelihood.n_failed_solves
            likelihood = density.likelihood = Likelihood(data, fit, needed, likelihood.threads)
            if restart:
                nested = posterior = None
