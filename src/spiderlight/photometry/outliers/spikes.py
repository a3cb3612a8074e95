"""Single points that lie far from the curve of the others, such as cosmic rays."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ...io.types import Array, Mask
from .periodic_spline import PeriodicSpline
from .scatter import MEDIAN_DEVIATE, threshold, true_scatter

SPIKE_SIGMA = 4.5
MIN_POINTS = 8
_MAX_ROUNDS = 12
_CURVE_FREEDOM = 2  # points that even the plainest curve uses up


def _local_scatter(deviate: Array, n: int) -> Array:
    return median_filter(np.abs(deviate), n, mode="wrap") / MEDIAN_DEVIATE


def suspects(value: Array, error: Array) -> Mask:
    """Points far from the median of their neighbours. It takes no fit, which they would ruin."""
    offset = value - median_filter(value, 5, mode="wrap")
    steps = _local_scatter(value - np.roll(value, 1), 7)
    return np.abs(offset) > 3 * np.maximum(steps, 1.4 * error)


def find_spikes(phase: Array, width: Array, value: Array, error: Array) -> Mask:
    """Mark the points far from a periodic spline that is fitted without them."""
    spikes = np.zeros(len(phase), bool)
    if len(phase) < MIN_POINTS:
        return spikes
    order = np.argsort(phase % 1, kind="stable")
    spline, value, error = PeriodicSpline(phase[order], width[order]), value[order], error[order]
    out = suspects(value, error)
    for _ in range(_MAX_ROUNDS):
        fit = spline.fit(value, error, ~out)
        deviate = fit.residual / true_scatter(fit.residual, fit.sigma, fit.curve)
        # Where the neighbours miss the curve too, the curve is at fault.
        size = np.abs(deviate) / np.maximum(_local_scatter(deviate, 11) / 1.5, 1)
        far = size > threshold(SPIKE_SIGMA, int(np.sum(~out)) - _CURVE_FREEDOM)
        # A spike drags the curve from its neighbours, so only the worst among them goes.
        worst = size >= maximum_filter1d(np.where(out, 0, size), 7, mode="wrap")
        if np.array_equal(out, out := far & (out | worst)):
            break
    spikes[order] = out
    return spikes
