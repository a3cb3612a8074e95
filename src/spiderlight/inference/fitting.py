"""A whole fit: nested sampling, importance sampling, and a check of the numerics."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import InputError
from ..model.threads import thread_map
from ..sampling import dynesty_sampler, importance, multinest_sampler
from ..sampling.checkpoint import Checkpoint
from ..sampling.posterior import Posterior, tempered
from ..sampling.problem import N_BATCHES, NestedRun, Problem, Report, SamplingError
from . import numerics
from .data import Data
from .density import Density
from .likelihood import Likelihood
from .prediction import Resolution
from .prior import Points, Prior

_SAMPLERS = {"dynesty": dynesty_sampler.sample, "multinest": multinest_sampler.sample}
_N_RESAMPLED = 4000
_N_CHECKED = 12  # samples, beside the best, at which the numerical chi-squared is found
_N_REWEIGHED = 100  # samples that carry ln Z to the finest model, at tens of ms each
# The early stages make most of the calls, so each gets only the accuracy that it needs.
_NESTED_CHI2 = 200.0  # past this the nested run explored the wrong posterior
_ADAPTING_CHI2 = 5.0  # good enough to find the modes and learn a proposal


@dataclass
class Outcome:
    """A finished run. ``numerics_chi2`` is at the best fit, and averaged over some samples."""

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


class _Stages:
    """What the stages share: the density, whose resolution they raise, and the budget."""

    def __init__(
        self, data: Data, prior: Prior, threads: int, checkpoint: Checkpoint, report: Report
    ) -> None:
        self._prior, self._settings, self._checkpoint = prior, prior.settings, checkpoint
        ln_prior_mass, self._ln_prior_mass_error = prior.normalisation()
        self._finest = Likelihood(data, prior.settings, numerics.FINEST, threads)
        first = Resolution(prior.settings.resolution)
        likelihood = Likelihood(data, prior.settings, first, max(threads // N_BATCHES, 1))
        self._density, self._failed_solves = Density(prior, ln_prior_mass, likelihood), 0
        self._problem = Problem(
            self._density,
            prior.periodic,
            prior.settings.sampling.max_calls,
            self._density.with_residuals,
            prior.bounded,
            partial(thread_map, threads=min(threads, N_BATCHES)),
            report,
        )

    @property
    def _resolution(self) -> Resolution:
        return self._density.likelihood.resolution

    def _check(self, sample: Posterior) -> tuple[numerics.Check, Points]:
        """The comparison with the finest model, and more samples to reweigh."""
        self._problem.report("checking the mesh")
        rows = sample.resample(_N_RESAMPLED, np.random.default_rng(self._settings.seed))
        best = rows[sample.ln_likelihood[rows].argmax()]
        checked = self._prior.points(sample.cube[np.r_[best, rows[:_N_CHECKED]]])
        reweighed = self._prior.points(sample.cube[rows[:_N_REWEIGHED]])
        return numerics.Check(self._finest, checked), reweighed

    def _refined(self, check: numerics.Check, max_chi2: float) -> bool:
        """Raise the resolution if it errs by more than this, and say whether it did."""
        if self._problem.exhausted:
            return False
        if (needed := check.sufficient(self._resolution, max_chi2)) == self._resolution:
            return False
        chi2, old = max(check.chi2(self._resolution)), self._density.likelihood
        self._problem.report(f"refining to {needed}, from a numerical chi-squared of {chi2:.3g}")
        self._failed_solves += old.n_failed_solves
        self._density.likelihood = Likelihood(old.data, old.settings, needed, old.threads)
        return True

    def _was_misled(self, check: numerics.Check) -> bool:
        """Whether all must be done again, at a resolution that this has just raised."""
        return check.chi2(self._resolution)[0] > _NESTED_CHI2 and self._refined(check, _NESTED_CHI2)

    def explore(self) -> NestedRun:
        """Find the modes by nested sampling."""
        sampling, sampler = self._settings.sampling, _SAMPLERS[self._settings.sampler]
        effort = sampling.live_points, sampling.steps
        while True:
            nested = sampler(self._problem, self._settings.seed, self._checkpoint, *effort)
            check, _ = self._check(tempered(nested))
            if not self._was_misled(check):
                self._refined(check, _ADAPTING_CHI2)
                return nested

    def weigh(self, nested: NestedRun) -> Outcome | None:
        """Get the weights and ln Z by importance sampling. None if the modes must be found again."""
        posterior, target = None, self._settings.sampling.effective_samples
        while True:
            posterior = importance.refine(
                self._problem, nested, target, self._settings.seed, self._checkpoint, posterior
            )
            check, samples = self._check(posterior)
            if self._was_misled(check):
                return None
            if self._refined(check, numerics.MAX_CHI2):
                continue
            likelihood = self._density.likelihood
            shift = numerics.ln_z_shift(self._finest, likelihood, samples)
            if not self._refined(check, check.tolerance(self._resolution, shift)):
                return Outcome(
                    likelihood,
                    nested,
                    posterior,
                    self._ln_prior_mass_error,
                    check.chi2(self._resolution),
                    shift,
                    self._problem.calls,
                    self._failed_solves + likelihood.n_failed_solves,
                )


def run(
    data: Data,
    prior: Prior,
    threads: int = 1,
    checkpoint: Checkpoint | None = None,
    report: Report = lambda _: None,
) -> Outcome:
    """Sample the posterior. ``report`` is told of each step."""
    stages = _Stages(data, prior, threads, checkpoint or Checkpoint(), report)
    try:
        while (outcome := stages.weigh(stages.explore())) is None:
            pass
    except SamplingError as error:
        raise InputError(str(error)) from None
    return outcome
