"""Errors from the scatter of the points, since stated ones are often too small or too large."""

import numpy as np

from ...io.types import Array, Mask
from .series import Series

OUTLIER_SIGMA = 4.0
# A scatter added to every point, in units of the median error. The last makes all errors equal.
_JITTERS = (0.0, 0.5, 1.0, 2.0, 4.0, 100.0)
_PRIOR_POINTS = 10  # a series this short takes half of its scale from the others
_LEAST_SCALE = 0.1  # or data without noise would get errors of zero
_CLEARLY_CORRELATED = 2.0


def robust_scale(values: Array) -> float:
    """A standard deviation about zero, from the median absolute value."""
    return float(1.4826 * np.median(np.abs(values)))


def _inliers(pulls: Array) -> Mask:
    return np.abs(pulls) <= OUTLIER_SIGMA * max(
        robust_scale(pulls), np.std(np.sort(pulls)[1:-1]) / 4
    )


def _relative_errors(residual: Array, error: Array, jitters: tuple[float, ...]) -> Array:
    """The stated errors with the likeliest jitter. Their scale is arbitrary."""

    def cost(trial: Array) -> float:
        pulls = residual / trial
        variance = np.mean(pulls[_inliers(pulls)] ** 2) + 1e-300
        capped = np.minimum(pulls**2 / variance, OUTLIER_SIGMA**2)
        return float(np.sum(np.log(variance * trial**2) + capped))

    typical = np.median(error)
    return min((np.hypot(error, j * typical) / np.hypot(1, j) for j in jitters), key=cost)


def errors_without_signal(series: Series) -> Array:
    """If all the variation is noise. Some jitter is kept, so that no one point can dominate."""
    residual = series.tamed_flux - np.median(series.flux)
    error = _relative_errors(residual, series.flux_err, _JITTERS[1:])
    return error * np.sqrt(np.mean((residual / error) ** 2))


def errors_about_fit(data: list[Series], residuals: list[Array], n_parameters: int) -> list[Array]:
    """Errors that match each series' residuals. A short series leans on the others."""
    errors, sums, counts = [], np.zeros(len(data)), np.zeros(len(data))
    for n, (series, residual) in enumerate(zip(data, residuals, strict=True)):
        errors.append(_relative_errors(residual, series.flux_err, _JITTERS))
        pulls = (residual / errors[-1])[_inliers(residual / errors[-1])]
        sums[n], counts[n] = pulls @ pulls, pulls.size
    freedom = counts * max(1 - n_parameters / counts.sum(), 0.1)
    # The geometric mean, so that one series with absurd errors does not spoil the others.
    separate = np.maximum(sums / freedom, _LEAST_SCALE**2)
    shared = np.exp(np.average(np.log(separate), weights=freedom))
    variances = (
        separate * freedom + np.clip(shared, separate / 4, separate * 4) * _PRIOR_POINTS
    ) / (freedom + _PRIOR_POINTS)
    return [error * np.sqrt(v) for error, v in zip(errors, variances, strict=True)]


def correlation_factor(
    data: list[Series], pulls: list[Array], period_d: float, n_terms: int
) -> float:
    """How much more the residuals vary, summed over short spells, than white noise would.

    Flickering and clouds make this well above 1 in a dense run. Variances are multiplied by it.
    """
    kept = np.abs(np.concatenate(pulls)) < OUTLIER_SIGMA
    values = np.concatenate(pulls)[kept]
    cycles = np.concatenate([series.time_d for series in data])[kept] / period_d
    series_index = np.repeat(np.arange(len(data)), [p.size for p in pulls])[kept]

    def factor(spells_per_cycle: int) -> float:
        spell, found = np.floor(cycles * spells_per_cycle).astype(np.int64), 1.0
        # Noise may be shared by the bands, or be each band's own.
        for block in (spell, spell * len(data) + series_index):
            sums = np.bincount(np.unique(block, return_inverse=True)[1], values)
            excess = float(sums @ sums / (values @ values + 1e-300)) - 1
            # The curve's own terms have absorbed a share of the slow noise.
            found = max(found, 1 + excess / max(1 - n_terms / max(sums.size, 1), 1 / 3))
        return found

    # Longer spells are few, so they would only add noise to a factor near 1.
    return max(short, factor(4)) if (short := factor(10)) > _CLEARLY_CORRELATED else short
