"""The Gaussian likelihood, with the calibration factors and systemic velocity integrated out.

The constant -sum(ln(sigma sqrt(2 pi))) of the stated errors is left out, as in the paper.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from ..model.heating import NOT_CONVERGED, SOLVED
from ..model.parameters import Array
from ..photometry.bands import MAG_PER_LN
from .data import Data
from .noise import RedNoise, compress
from .prediction import Prediction, Predictor, Resolution
from .prior import Points
from .settings import Fit

_LEAST_FACTOR = 0.2


def dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


class Term(NamedTuple):
    """A part of ln L, with the Gaussian posterior of the parameter integrated out of it."""

    ln_likelihood: Array
    mean: Array
    sigma: Array


class Likelihood:
    def __init__(self, data: Data, fit: Fit, resolution: Resolution, threads: int = 1) -> None:
        self.data, self.fit, self.resolution, self.threads = data, fit, resolution, threads
        self.predict = Predictor(data, fit, resolution, threads)
        self.n_failed_solves = 0
        self.compressed = [compress(series, resolution.n_phases) for series in data.photometry]
        if data.velocities:
            self.compressed.append(compress(data.velocities, resolution.n_velocity_phases))
        red = data.photometry if fit.noise.red_noise_mag else []
        self._red_noise = [RedNoise(series, resolution.n_phases) for series in red]

    def _photometry_term(self, index: int, curve: Array, points: Points) -> Term:
        """The band's calibration factor has a Gaussian prior about 1."""
        series, (design, y) = self.data.photometry[index], self.compressed[index]
        model = curve @ design
        # Residuals from the best-scaled model keep their precision however far off the flux is.
        scaling = model @ y / np.maximum(dot(model, model), 1e-300)
        residuals = y - scaling[:, None] * model
        products = np.array([dot(model, model), dot(model, residuals), dot(residuals, residuals)])
        error_scale: Any = points.get(f"error_scale_{series.band}", default=1.0)
        ln_determinant = np.full(len(curve), 2.0 * series.phase.size) * np.log(error_scale)
        if self._red_noise:
            ratio = (points.values[f"red_noise_{series.band}_mag"] / error_scale)[:, None] ** 2
            nodes = RedNoise.nodes(points.values["red_noise_timescale_s"])
            for node in np.unique(nodes):
                rows, (variances, modes) = nodes == node, self._red_noise[index].modes(node)
                m, growth = curve[rows] @ modes.design, 1 + ratio[rows] * variances
                r, weights = modes.y - scaling[rows, None] * m, ratio[rows] / growth
                products[:, rows] -= [dot(weights * m, m), dot(weights * m, r), dot(weights * r, r)]
                ln_determinant[rows] += np.log(growth).sum(axis=1)
        mm, mr, rr = products / error_scale**2

        variance = (series.calibration_error_mag / MAG_PER_LN) ** 2
        shrinkage = 1 + variance * mm
        pull = (mr + (scaling - 1) * mm) / shrinkage
        change = (1 - scaling + variance * mr) / shrinkage
        chi2 = rr - 2 * change * mr + change**2 * mm + variance * pull**2
        if variance:
            # A Gaussian factor could shrink to zero at a fixed price, so any model that is far too
            # bright would fit alike. A log-normal tail leads the sampler back to the right flux.
            chi2 += np.log(np.clip((1 + variance * pull) / _LEAST_FACTOR, 1e-30, 1)) ** 2 / variance
        ln_likelihood = -0.5 * (chi2 + np.log(shrinkage) + ln_determinant)
        return Term(ln_likelihood, 1 + variance * pull, np.sqrt(variance / shrinkage))

    def _velocity_term(self, curve: Array) -> Term:
        """The systemic velocity has a uniform prior."""
        design, y = self.compressed[-1]
        constant, residuals = design.sum(axis=0), y - curve @ design
        sigma = 1 / np.linalg.norm(constant)
        systemic = residuals @ constant * sigma**2
        residuals -= systemic[:, None] * constant
        low, high = self.fit.systemic_velocity_kms
        off_centre, half = np.abs(systemic - (low + high) / 2) / sigma, (high - low) / 2 / sigma
        near, far = log_ndtr(half - off_centre), log_ndtr(-half - off_centre)
        ln_inside = near + np.log1p(-np.exp(far - near)) + np.log(np.sqrt(2 * np.pi) / (2 * half))
        return Term(
            ln_inside - 0.5 * dot(residuals, residuals), systemic, np.full(len(curve), sigma)
        )

    def terms(self, points: Points, predicted: Prediction) -> list[Term]:
        """One for each of the data's series."""
        n_photometry = len(self.data.photometry)
        return [
            self._photometry_term(n, curve, points)
            if n < n_photometry
            else self._velocity_term(curve)
            for n, curve in enumerate(predicted.curves)
        ]

    def pulls(self, predicted: Prediction) -> list[Array]:
        """The single measurements' residuals, in units of their errors."""
        return [
            (m.value - predicted.singles[name]) / m.error for name, m in self.fit.measurements if m
        ]

    def _photometry_residuals(self, index: int, curve: Array, points: Points) -> list[Array]:
        """The logarithms stand in for the determinant: their slopes give its Fisher information."""
        series, (design, y) = self.data.photometry[index], self.compressed[index]
        factor = self._photometry_term(index, curve, points).mean
        offset = np.where(factor > 1, factor - 1, np.log(np.maximum(factor, 1e-30)))
        error_scale = points.get(f"error_scale_{series.band}", default=np.ones(len(curve)))
        columns = [
            offset * MAG_PER_LN / (series.calibration_error_mag or np.inf),
            np.sqrt(series.phase.size) * np.log(error_scale),
        ]
        weights = np.column_stack([factor[:, None] * curve, -np.ones(len(curve))])
        root = np.vstack([design, y])
        if self._red_noise:
            ratio = (points.values[f"red_noise_{series.band}_mag"] / error_scale) ** 2
            timescale_s = points.values["red_noise_timescale_s"]
            root, growth = self._red_noise[index].whitened(root, ratio, timescale_s)
            columns.append(np.log(growth) / np.sqrt(2))
        return [np.vecmat(weights, root) / error_scale[:, None], *columns]

    def residuals(self, points: Points, predicted: Prediction) -> Array:
        """Rows whose Jacobian J gives the curvature of -ln L, as J J^T."""
        columns, n_photometry = self.pulls(predicted), len(self.data.photometry)
        for n, curve in enumerate(predicted.curves[:n_photometry]):
            columns += self._photometry_residuals(n, curve, points)
        for curve in predicted.curves[n_photometry:]:
            design, y = self.compressed[-1]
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
