"""The Gaussian likelihood, at a cost that does not depend on the number of points.

A curve is the trigonometric polynomial through the model at a few phases, so every point is
linear in those values, and a QR factorisation reduces any number of points to a small triangle.
The constant -sum(ln(sigma sqrt(2 pi))) is left out, as in the paper.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..model.heating import NOT_CONVERGED, SOLVED
from ..model.model import VELOCITY_BAND, Model, Observation, sinusoid_amplitude
from ..model.parameters import K2, MASS_RATIO, Array
from ..model.phases import interpolate, phase_grid
from ..photometry.bands import MAG_PER_LN
from .data import Data, Series
from .settings import Fit

_CHUNK = 8192


@dataclass(frozen=True)
class Resolution:
    """The mesh, and the odd numbers of phases at which fluxes and velocities are computed."""

    mesh: str = "default"
    n_phases: int = 25
    n_velocity_phases: int = 7


def compress(series: Series, n_phases: int) -> tuple[Array, Array]:
    """A and y, such that chi-squared is the squared length of y - curve @ A."""
    triangle = np.empty((0, n_phases + 1))
    for start in range(0, series.phase.size, _CHUNK):
        rows = slice(start, start + _CHUNK)
        design = interpolate(np.eye(n_phases), series.phase[rows], series.width[rows])
        whitened = np.column_stack([design.T, series.value[rows]]) / series.error[rows, None]
        triangle = np.linalg.qr(np.vstack([triangle, whitened]), mode="r")
    return np.ascontiguousarray(triangle[:, :-1].T), triangle[:, -1]


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


class Term(NamedTuple):
    """A part of the likelihood, with the Gaussian posterior of the parameter integrated out of it."""

    ln_likelihood: Array
    chi2: Array
    mean: Array
    sigma: Array


class Likelihood:
    def __init__(self, data: Data, fit: Fit, resolution: Resolution, threads: int = 1) -> None:
        self.data, self.fit, self.resolution = data, fit, resolution
        self.n_failed_solves = 0
        self._bands, self._threads = data.bands, threads
        self.observe = self.observer(resolution)
        self._photometry = [compress(series, resolution.n_phases) for series in data.photometry]
        if data.velocities:
            self._velocities = compress(data.velocities, resolution.n_velocity_phases)

    def observer(self, resolution: Resolution) -> Callable[[Array], Observation]:
        """A function from parameter vectors to the curves that the data need."""
        moving = self.data.velocities is not None or self.fit.measurements.k_eff_kms is not None
        extra = [VELOCITY_BAND] if moving and self._bands[-1] != VELOCITY_BAND else []
        return partial(
            Model([*self._bands, *extra], resolution.mesh).observe_vectors,
            flux_phases=phase_grid(resolution.n_phases),
            n_flux=len(self._bands),
            velocity_phases=phase_grid(resolution.n_velocity_phases),
            n_velocity=int(moving),
            threads=self._threads,
        )

    def curve(self, seen: Observation, series: Series) -> Array:
        """The model on the phase grid, before any offset."""
        if series is self.data.velocities:
            return seen.velocity_kms[:, 0]
        return seen.flux_jy[:, self._bands.index(series.band)]

    def _photometry_term(self, index: int, seen: Observation) -> Term:
        """The band's calibration factor has a Gaussian prior about 1."""
        series, (design, y) = self.data.photometry[index], self._photometry[index]
        model = self.curve(seen, series) @ design
        variance = (series.calibration_error_mag / MAG_PER_LN) ** 2
        shrinkage = 1 + variance * _dot(model, model)
        pull = _dot(model, y - model) / shrinkage
        factor = 1 + variance * pull
        residuals = y - factor[:, None] * model
        chi2 = _dot(residuals, residuals)
        ln_likelihood = -0.5 * (chi2 + variance * pull**2 + np.log(shrinkage))
        return Term(ln_likelihood, chi2, factor, np.sqrt(variance / shrinkage))

    def _velocity_term(self, seen: Observation) -> Term:
        """The systemic velocity has a uniform prior."""
        design, y = self._velocities
        constant, residuals = design.sum(axis=0), y - seen.velocity_kms[:, 0] @ design
        sigma = 1 / np.linalg.norm(constant)
        systemic = residuals @ constant * sigma**2
        residuals -= systemic[:, None] * constant
        chi2, (low, high) = _dot(residuals, residuals), self.fit.systemic_velocity_kms
        off_centre, half = np.abs(systemic - (low + high) / 2) / sigma, (high - low) / 2 / sigma
        near, far = log_ndtr(half - off_centre), log_ndtr(-half - off_centre)
        ln_inside = near + np.log1p(-np.exp(far - near))
        ln_likelihood = -0.5 * chi2 + ln_inside + np.log(np.sqrt(2 * np.pi) / (2 * half))
        return Term(ln_likelihood, chi2, systemic, np.full(len(chi2), sigma))

    def terms(self, seen: Observation) -> list[Term]:
        """One for each of the data's series."""
        terms = [self._photometry_term(n, seen) for n in range(len(self._photometry))]
        return terms + ([self._velocity_term(seen)] if self.data.velocities else [])

    def pulls(self, vectors: Array, seen: Observation) -> dict[str, Array]:
        """The single measurements' residuals, in units of their errors."""
        predict = {
            "k_eff_kms": lambda: sinusoid_amplitude(seen.velocity_kms[:, 0]),
            "v_sin_i_kms": lambda: vectors[:, K2] * (1 + 1 / vectors[:, MASS_RATIO]) * seen.volume_radius,
        }
        return {name: (m.value - predict[name]()) / m.error for name, m in self.fit.measurements if m}

    def chi2_between(self, vectors: Array, seen: Observation, other: Observation) -> Array:
        """How far apart two models are, in units of the data's errors."""
        differences = [
            term.mean[:, None] * (self.curve(seen, series) - self.curve(other, series)) @ design
            for series, (design, _), term in zip(
                self.data.photometry, self._photometry, self.terms(seen), strict=False
            )
        ]
        if self.data.velocities:
            differences.append((seen.velocity_kms - other.velocity_kms)[:, 0] @ self._velocities[0])
        pulls = self.pulls(vectors, other)
        singles = sum((pull - pulls[name]) ** 2 for name, pull in self.pulls(vectors, seen).items())
        return singles + sum(_dot(difference, difference) for difference in differences)

    def __call__(self, vectors: Array) -> Array:
        """ln L for each vector. It is -inf where the model has no solution."""
        seen = self.observe(vectors)
        self.n_failed_solves += int(np.sum(seen.status == NOT_CONVERGED))
        with np.errstate(all="ignore"):
            total = sum(term.ln_likelihood for term in self.terms(seen))
            total -= 0.5 * sum(pull**2 for pull in self.pulls(vectors, seen).values())
        return np.where(seen.status == SOLVED, total, -np.inf)
