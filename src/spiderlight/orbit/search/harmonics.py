"""A Fourier series fitted robustly to all the series: flux = level + amplitude x shape(phase)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...io.types import Array
from .noise import OUTLIER_SIGMA, robust_scale
from .series import Series, span_d

_MAX_STEPS = 20
_CONVERGED_CHI2 = 0.02


def _basis(cycles: Array, orders: Sequence[int]) -> Array:
    """The cosine and the sine of each order in turn, shaped (2 x orders, points)."""
    power = turn = np.exp(2j * np.pi * (cycles % 1))
    rows = []
    for order in range(1, max(orders) + 1):
        if order in orders:
            rows += [power.real, power.imag]
        power = power * turn
    return np.array(rows)


def _slope(shape: Array, orders: Sequence[int]) -> Array:
    """The coefficients of a shape's derivative, per cycle."""
    return (shape.view(np.complex128) * -2j * np.pi * np.array(orders)).view(np.float64)


@dataclass
class Curve:
    """``shapes`` has a row of coefficients for each group of series, with a norm of 1.

    ``covariance`` is of those rows in turn, then of the frequency. Phase 0 is at ``epoch_d``.
    """

    data: list[Series]
    errors: list[Array]
    orders: Sequence[int]
    groups: Sequence[int]
    epoch_d: float
    frequency_per_d: float
    shapes: Array
    levels: Array
    amplitudes: Array
    amplitude_errors: Array
    residuals: list[Array]
    covariance: Array

    @property
    def pulls(self) -> list[Array]:
        """Each series' residuals over its errors."""
        return [r / error for r, error in zip(self.residuals, self.errors, strict=True)]

    @property
    def chi2(self) -> float:
        """Each outlier counts alike, so that curves which reject different points compare fairly."""
        return float(np.minimum(np.concatenate(self.pulls) ** 2, OUTLIER_SIGMA**2).sum())

    @property
    def n_parameters(self) -> int:
        """Levels, amplitudes, shapes less their norms, and the frequency."""
        return 2 * len(self.data) + self.shapes.size - len(self.shapes) + 1

    @property
    def terms(self) -> NDArray[np.complex128]:
        """Cosine + i sine, shaped (groups, orders)."""
        return self.shapes.view(np.complex128)

    def basis(self, time_d: Array) -> Array:
        """The cosines and sines at these times, shaped (2 x orders, points)."""
        return _basis((time_d - self.epoch_d) * self.frequency_per_d, self.orders)

    def flux(self, n: int, time_d: Array) -> Array:
        """Of series ``n``."""
        shape = self.shapes[self.groups[n]] @ self.basis(time_d)
        return self.levels[n] + self.amplitudes[n] * shape

    def middle_d(self) -> float:
        """The time at which the phase is best known."""
        weights = []
        for n, series in enumerate(self.data):
            slope = _slope(self.shapes[self.groups[n]], self.orders) @ self.basis(series.time_d)
            weights.append((self.amplitudes[n] * slope / self.errors[n]) ** 2 + 1e-30)
        times = np.concatenate([series.time_d for series in self.data])
        return float(np.average(times, weights=np.concatenate(weights)))


def _normal_equations(curve: Curve, first: bool, tamed: bool) -> tuple[Array, Array]:
    """Refit each level and amplitude, and project them out of the step in shape and frequency."""
    size = curve.shapes.shape[1]
    matrix, vector = np.zeros((curve.shapes.size + 1,) * 2), np.zeros(curve.shapes.size + 1)
    for n, (series, error) in enumerate(zip(curve.data, curve.errors, strict=True)):
        shape, elapsed_d = curve.shapes[curve.groups[n]], series.time_d - curve.epoch_d
        terms = curve.basis(series.time_d)
        weight, flux, model = error**-2, series.tamed_flux, shape @ terms
        if not tamed:
            # The cut is wide while the fit is poor, or it would take the signal for outliers.
            pulls = (series.flux - curve.levels[n] - curve.amplitudes[n] * model) / error
            squared = np.minimum((pulls / max(robust_scale(pulls), 1)) ** 2, 200)
            weight, flux = weight / (1 + np.exp((squared - OUTLIER_SIGMA**2) / 2)), series.flux

        drift = elapsed_d * (_slope(shape, curve.orders) @ terms)
        columns = np.vstack([terms, drift, flux])
        means = columns @ weight / weight.sum()
        columns -= means[:, None]
        products = (columns * weight) @ columns.T
        along = shape @ products[:size]
        norm = along[:size] @ shape
        if not first:
            curve.amplitudes[n] = max(along[-1], 0) / (norm + 1e-300)
            curve.amplitude_errors[n] = (norm + 1e-300) ** -0.5
        amplitude = curve.amplitudes[n]
        curve.levels[n] = means[-1] - amplitude * (means[:size] @ shape)
        curve.residuals[n] = series.flux - curve.levels[n] - amplitude * model

        if norm > 0:
            products -= np.outer(along, along) / norm
        unknowns = np.r_[curve.groups[n] * size + np.arange(size), -1]
        matrix[np.ix_(unknowns, unknowns)] += amplitude**2 * products[:-1, :-1]
        vector[unknowns] += amplitude * products[:-1, -1]
    return matrix, vector


def _constrain(curve: Curve, matrix: Array, vector: Array, free: bool) -> None:
    size = curve.shapes.shape[1]
    # High harmonics are small beforehand, which keeps the curve smooth across gaps in phase.
    prior = np.repeat(np.square(curve.orders), 2) / 4
    for group, shape in enumerate(curve.shapes):
        block = slice(group * size, (group + 1) * size)
        matrix[block, block] += np.diag(prior)
        vector[block] -= prior * shape
        matrix[block, block] += np.trace(matrix[block, block]) * np.outer(
            shape, shape
        )  # the norm is 1
    matrix[-1, -1] += 1e-12
    if not free:
        matrix[-1], matrix[:, -1], vector[-1] = 0, 0, 0
        matrix[-1, -1] = 1


def fit_curve(
    data: list[Series],
    errors: list[Array],
    frequency_per_d: float,
    orders: Sequence[int],
    limits_per_d: tuple[float, float],
    groups: Sequence[int] | None = None,
) -> Curve:
    """By Gauss-Newton steps, to the nearest optimum. Equal limits fix the frequency."""
    groups = groups or [0] * len(data)
    shapes = np.zeros((max(groups) + 1, 2 * len(orders)))
    curve = Curve(
        data=data,
        errors=errors,
        orders=orders,
        groups=groups,
        epoch_d=float(np.concatenate([series.time_d for series in data]).mean()),
        frequency_per_d=frequency_per_d,
        shapes=shapes,
        levels=np.zeros(len(data)),
        amplitudes=np.array([series.scatter for series in data]),
        amplitude_errors=np.zeros(len(data)),
        residuals=[series.flux for series in data],
        covariance=np.zeros((shapes.size + 1,) * 2),
    )
    free, longest_step = limits_per_d[0] < limits_per_d[1], 0.1 / span_d(data)
    for n_steps in range(_MAX_STEPS):
        matrix, vector = _normal_equations(curve, first=n_steps == 0, tamed=n_steps < 2)
        _constrain(curve, matrix, vector, free and n_steps > 0)
        scale = np.outer(*[np.diag(matrix) ** -0.5] * 2)
        curve.covariance = np.linalg.inv(matrix * scale + 1e-12 * np.eye(len(matrix))) * scale
        step = curve.covariance @ vector
        wanted = curve.frequency_per_d + np.clip(step[-1], -longest_step, longest_step)
        allowed = np.clip(wanted, *limits_per_d) - curve.frequency_per_d
        step += curve.covariance[-1] / curve.covariance[-1, -1] * (allowed - step[-1])
        if n_steps == _MAX_STEPS - 1 or (n_steps > 2 and step @ vector < _CONVERGED_CHI2):
            break
        curve.frequency_per_d += float(allowed)
        shapes += step[:-1].reshape(shapes.shape)
        norms = np.linalg.norm(shapes, axis=1) + 1e-300
        shapes /= norms[:, None]
        curve.amplitudes *= norms[list(groups)]
    if not free:
        curve.covariance[-1, -1] = 0
    return curve
