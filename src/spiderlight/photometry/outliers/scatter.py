"""How far residuals scatter, and how far out one must be to count."""

import numpy as np
from scipy.special import ndtr, stdtrit

from ...io.types import Array, Mask

MEDIAN_DEVIATE = 0.6745  # of the absolute value of a unit normal deviate
_ALL = slice(None)
_CLIP = 3.5
_MIN_FOR_FLICKERING = 6


def robust_rms(residual: Array) -> float:
    """The root mean square about zero, without the few that lie far out."""
    size = np.abs(residual)
    return float(np.sqrt(np.mean(size[size <= _CLIP * np.median(size) / MEDIAN_DEVIATE] ** 2)))


def true_scatter(residual: Array, sigma: Array, level: Array, among: Mask | slice = _ALL) -> Array:
    """Each residual's scatter: never below ``sigma``, and raised where those ``among`` demand it.

    Flickering grows with the flux ``level``, so it is measured where it would show best.
    """
    scatter = sigma * max(robust_rms((residual / sigma)[among]), 1)
    clarity = np.abs(level / sigma)[among]
    clearest = clarity > np.quantile(clarity, 2 / 3)
    if clearest.sum() < _MIN_FOR_FLICKERING:
        return scatter
    flickering = robust_rms(residual[among][clearest] / level[among][clearest])
    return np.maximum(scatter, np.abs(level) * flickering)


def threshold(sigmas: float, n_samples: float) -> float:
    """What is as rare as ``sigmas``, when the scatter comes from only so many samples."""
    return float(-stdtrit(max(n_samples - 1, 1), ndtr(-sigmas)))
