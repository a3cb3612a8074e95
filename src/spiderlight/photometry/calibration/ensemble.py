"""Ensemble photometry (Honeycutt 1992): every frame's transparency and every star's brightness.

Honeycutt's equations are linear in magnitudes. We solve them repeatedly for fractional residuals,
which converges on the least-squares solution in counts: faint stars and cloud cause no bias.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls
from scipy.sparse.csgraph import connected_components

from ...io.types import Array, Mask

OUTLIER_SIGMA = 5.0
MAX_OUTLIER_SHARE = 0.05
MAX_TRANSPARENCY_ERROR = 0.1
MIN_SHARED_FRAMES = 8


@dataclass
class Ensemble:
    """A star's count rate is its brightness times the frame's transparency.

    Errors, scatters and residuals are fractional. Frames that could not be solved are NaN.
    """

    transparency: Array
    transparency_err: Array
    brightness: Array
    brightness_err: Array
    excess_scatter: Array
    residuals: Array
    noise: Array
    used: Mask
    variable: Mask


def solve_linear(y: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
    """Fit y[frame, star] = a[frame] + b[star]. Returns a, its variance, b and its variance.

    The frames are eliminated first, which leaves one equation for each star. The weighted mean of
    b is zero.
    """
    frame_weight, star_weight = weights.sum(axis=1), weights.sum(axis=0)
    shares = weights / np.where(frame_weight > 0, frame_weight, 1)[:, None]
    frame_mean = (shares * y).sum(axis=1)
    normal = np.diag(star_weight) - weights.T @ shares
    total = max(star_weight.sum(), 1e-300)
    gauge = np.outer(star_weight, star_weight) / total + np.diag(star_weight == 0)
    covariance = np.linalg.inv(normal + gauge) - 1 / total
    b = covariance @ (weights * (y - frame_mean[:, None])).sum(axis=0)
    mean_variance = np.divide(1, frame_weight, out=np.full(len(y), np.inf), where=frame_weight > 0)
    a_variance = mean_variance + ((shares @ covariance) * shares).sum(axis=1)
    return frame_mean - shares @ b, a_variance, b, np.abs(np.diag(covariance))


def _excess_variances(
    residuals: Array, noise: Array, stars: NDArray[np.intp]
) -> tuple[Array, Array]:
    """Each star's variance beyond its errors, and how well that is known.

    It comes from differences of pairs, so a bright variable cannot hide by setting the mean.
    """
    rows, measured, errors = [], [], []
    for s, t in combinations(stars, 2):
        shared = np.isfinite(residuals[:, s] + residuals[:, t])
        if shared.sum() < MIN_SHARED_FRAMES:
            continue
        difference = residuals[shared, s] - residuals[shared, t]
        squares = (difference - np.median(difference)) ** 2
        variance = noise[shared, s] ** 2 + noise[shared, t] ** 2
        robust = variance + max(np.median(squares / 0.455 - variance), 0)  # median of chi-squared
        weights = (squares < OUTLIER_SIGMA**2 * robust) / robust**2
        rows.append(np.isin(np.arange(noise.shape[1]), (s, t)))
        measured.append(weights @ (squares - variance) / weights.sum())
        errors.append(np.sqrt(2 / weights.sum()))
    excess, excess_err = np.zeros(noise.shape[1]), np.full(noise.shape[1], np.inf)
    if rows:
        design = np.array(rows) / np.array(errors)[:, None]
        if np.linalg.matrix_rank(design) < np.any(rows, axis=0).sum():  # no telling who varies
            return np.any(rows, axis=0) * max(np.mean(measured), 0) / 2, excess_err
        excess = nnls(design, np.divide(measured, errors))[0]
        excess_err = np.sqrt(np.abs(np.diag(np.linalg.pinv(design.T @ design))))
    return excess, excess_err


def _linked(present: Mask) -> Mask:
    """The largest group of stars that share frames: others cannot be put on its scale."""
    _, groups = connected_components(present.T.astype(float) @ present > 0, directed=False)
    return groups == np.bincount(groups, present.sum(axis=0)).argmax()


def _solve(rates: Array, errors: Array, used: Mask, excess: Array) -> Ensemble:
    known = np.ma.masked_invalid(rates)
    clear = np.ma.masked_less(known / errors, 3).mask
    brightness = np.ma.median(np.ma.array(known, mask=clear), axis=0).filled(np.nan)
    used = used & np.isfinite(rates * brightness)
    transparency = np.ones(len(rates))
    for iteration in range(30):
        used &= _linked(used)
        expected = transparency[:, None] * brightness
        residuals, noise = rates / expected - 1, errors / expected
        weights = np.where(used, 1 / (noise**2 + excess), 0)
        a, a_variance, b, b_variance = solve_linear(np.where(used, residuals, 0), weights)
        transparency = transparency * np.maximum(1 + a, 1e-6)
        brightness = brightness * np.exp(np.clip(b, -1, 1))
        dark = a_variance > (MAX_TRANSPARENCY_ERROR * np.maximum(1 + a, 0)) ** 2
        used[dark], transparency[dark] = False, np.nan
        if iteration and max(np.abs(a[~dark]).max(initial=0), np.abs(b).max()) < 1e-7:
            break
    brightness_err = np.where(used.any(axis=0), np.sqrt(b_variance), np.nan)
    transparency_err = np.where(dark, np.nan, np.sqrt(a_variance))
    variable = np.zeros(len(brightness), bool)
    return Ensemble(
        transparency,
        transparency_err,
        brightness,
        brightness_err,
        np.sqrt(excess),
        residuals,
        noise,
        used,
        variable,
    )


def _outliers(ensemble: Ensemble) -> Mask:
    """Each frame's worst star, if it is far out. Of two stars that disagree, both."""
    variance = ensemble.noise**2 + ensemble.excess_scatter**2
    free = np.maximum(variance - ensemble.transparency_err[:, None] ** 2, 1e-4 * variance)
    sigmas = np.where(ensemble.used, np.abs(ensemble.residuals) / np.sqrt(free), 0)
    worst, n_stars = sigmas.max(axis=1, keepdims=True), ensemble.used.sum(axis=1, keepdims=True)
    return ensemble.used & (worst > OUTLIER_SIGMA) & ((sigmas == worst) | (n_stars == 2))


def solve(rates: Array, errors: Array, min_variability: float = 0.005) -> Ensemble:
    """Solve count rates shaped (frames, stars), with NaN where a star is missing.

    A star is dropped as variable if its excess scatter is significant and above all of
    ``min_variability``, half its noise and three times that of the others, or if it is often an
    outlier. A smaller excess is added to its errors.
    """
    present, n_stars = np.isfinite(rates), rates.shape[1]
    variable = np.zeros(n_stars, bool)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        while True:
            ensemble = _solve(rates, errors, present & ~variable, np.zeros(n_stars))
            stars = np.flatnonzero(ensemble.used.any(axis=0))
            excess, excess_err = _excess_variances(ensemble.residuals, ensemble.noise, stars)
            ensemble = _solve(rates, errors, present & ~variable, excess)
            n_before = ensemble.used.sum(axis=0)
            for _ in range(n_stars):
                if not (outliers := _outliers(ensemble)).any():
                    break
                ensemble = _solve(rates, errors, ensemble.used & ~outliers, excess)

            guilt = np.zeros(n_stars)
            for star in stars if len(stars) > 2 else ():
                noise = np.nanmedian(ensemble.noise[:, star])
                others = np.median(excess[stars[stars != star]])
                limit = max(min_variability**2, noise**2 / 4, 9 * others, 4 * excess_err[star])
                lost = n_before[star] - ensemble.used[:, star].sum()
                often = lost / max(MAX_OUTLIER_SHARE * n_before[star], 5)
                guilt[star] = max(excess[star] / limit, often)
            if guilt.max() <= 1:
                ensemble.variable = variable
                return ensemble
            variable[guilt.argmax()] = True
