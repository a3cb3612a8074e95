"""The likelihood, with calibration factors, model error and the systemic velocity integrated out.

The constant -sum(ln(sigma sqrt(2 pi))) of the stated errors is left out, as in the paper.
"""

from typing import Any

import numpy as np
from scipy.special import log_ndtr

from ..model.heating import NOT_CONVERGED, SOLVED
from ..model.parameters import Array
from .data import Data
from .flux_terms import Fluxes, Term
from .noise import compress, dot
from .prediction import Prediction, Predictor, Resolution
from .prior import Points
from .resolving import prefix_of
from .settings import FitSettings


class Likelihood:
    def __init__(
        self, data: Data, settings: FitSettings, resolution: Resolution, threads: int = 1
    ) -> None:
        self.data, self.settings, self.resolution, self.threads = (
            data,
            settings,
            resolution,
            threads,
        )
        self.predict = Predictor(data, settings, resolution, threads)
        self.n_failed_solves = 0
        self.compressed = [
            compress(series.fitted, resolution.n_phases, settings.noise.model_error)
            for series in data.photometry
        ]
        # Model error ties an epoch's series together. Without it, each stands alone.
        groups: dict[str | int, list[int]] = {}
        for n, series in enumerate(data.photometry):
            groups.setdefault(
                prefix_of(settings, series.run) if settings.noise.model_error else n, []
            ).append(n)
        self._fluxes = [
            Fluxes(
                {n: (data.photometry[n], self.compressed[n]) for n in group},
                settings,
                resolution.n_phases,
            )
            for group in groups.values()
        ]
        if data.velocities:
            self.compressed.append(compress(data.velocities, resolution.n_velocity_phases))

    def _velocity_term(self, curve: Array) -> Term:
        """The systemic velocity has a uniform prior."""
        design, _, y = self.compressed[-1]
        constant, residuals = design.sum(axis=0), y - curve @ design
        sigma = 1 / np.linalg.norm(constant)
        systemic = residuals @ constant * sigma**2
        residuals -= systemic[:, None] * constant
        low, high = self.settings.systemic_velocity_kms
        off_centre, half = np.abs(systemic - (low + high) / 2) / sigma, (high - low) / 2 / sigma
        near, far = log_ndtr(half - off_centre), log_ndtr(-half - off_centre)
        ln_inside = near + np.log1p(-np.exp(far - near)) + np.log(np.sqrt(2 * np.pi) / (2 * half))
        return Term(
            ln_inside - 0.5 * dot(residuals, residuals), systemic, np.full(len(curve), sigma)
        )

    def terms(self, points: Points, predicted: Prediction) -> list[Term]:
        """One for each of the data's series."""
        terms = {n: t for group in self._fluxes for n, t in group.terms(predicted, points).items()}
        velocities = [self._velocity_term(predicted.curves[-1])] if self.data.velocities else []
        return [terms[n] for n in sorted(terms)] + velocities

    def model_errors(self, points: Points, predicted: Prediction) -> dict[int, Array]:
        """The likeliest coefficients of ``model_error.shapes``, by the series' place in the data."""
        each = (group.model_errors(predicted, points) for group in self._fluxes)
        return {n: coefficients for found in each for n, coefficients in found.items()}

    def chi2_of(self, differences: list[Array], points: Points, predicted: Prediction) -> Array:
        """How well the data could tell these changes to the curves from none."""
        chi2: Any = sum(group.chi2_of(differences, predicted, points) for group in self._fluxes)
        if self.data.velocities:
            chi2 += np.sum((differences[-1] @ self.compressed[-1].design) ** 2, axis=1)
        return chi2

    def plain_chi2(self, points: Points) -> Array:
        """Of the fitted points, with their stated errors and no model error."""
        predicted = self.predict(points)
        chi2: Any = sum(pull**2 for pull in self.pulls(predicted))
        for series, curve, term, (design, _, y) in zip(
            self.data.all_series,
            predicted.curves,
            self.terms(points, predicted),
            self.compressed,
            strict=True,
        ):
            offset = np.add if series is self.data.velocities else np.multiply
            shown = offset(curve, term.mean[:, None])
            chi2 += np.sum((y - shown @ design) ** 2, axis=1)
        return chi2

    def pulls(self, predicted: Prediction) -> list[Array]:
        """The single measurements' residuals, in units of their errors."""
        return [
            (m.value - predicted.singles[name]) / m.error
            for name, m in self.settings.measurements
            if m
        ]

    def residuals(self, points: Points, predicted: Prediction) -> Array:
        """Rows whose Jacobian J gives the curvature of -ln L, as J J^T."""
        columns = self.pulls(predicted)
        for group in self._fluxes:
            columns += group.residuals(predicted, points)
        if self.data.velocities:
            curve, (design, _, y) = predicted.curves[-1], self.compressed[-1]
            columns.append(y - (curve + self._velocity_term(curve).mean[:, None]) @ design)
        return np.column_stack(columns)

    def __call__(self, points: Points, predicted: Prediction | None = None) -> Array:
        """ln L for each point. It is -inf where the model has no solution."""
        with np.errstate(all="ignore"):
            predicted = predicted or self.predict(points)
            total: Any = sum(term.ln_likelihood for term in self.terms(points, predicted))
            total -= 0.5 * sum(pull**2 for pull in self.pulls(predicted))
        self.n_failed_solves += int(np.sum(predicted.status == NOT_CONVERGED))
        return np.where(predicted.status == SOLVED, total, -np.inf)
