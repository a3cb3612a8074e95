"""A fit's check of its own mesh and phase grids."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..model.heating import SOLVED
from ..model.mesh import RESOLUTIONS
from ..model.parameters import Array
from ..model.phases import interpolate, phase_grid
from .likelihood import Likelihood
from .prediction import Predictor, Resolution
from .prior import Points

MAX_CHI2 = 1.0
_MAX_SHIFT_ERROR = 0.06
_NEGLIGIBLE_CHI2 = 1e-3  # so that a hopeless fit does not spend hours on the finest mesh
FINEST = Resolution("fine", 187, 55)
_LADDERS: dict[str, tuple[Any, ...]] = {
    "mesh": tuple(RESOLUTIONS),
    "n_phases": (25, 37, 55, 83, 125, FINEST.n_phases),
    "n_velocity_phases": (7, 11, 17, 25, FINEST.n_velocity_phases),
}


class Shift(NamedTuple):
    """What the finest model adds to ln Z."""

    value: float
    error: float


def ln_z_shift(finest: Likelihood, likelihood: Likelihood, samples: Points) -> Shift:
    """The ratio of two evidences is the posterior mean of the ratio of their likelihoods.

    An error of 1 in chi-squared moves ln L by about 1, which is far more than ln Z's own error.
    """
    with np.errstate(invalid="ignore"):
        changes = finest(samples) - likelihood(samples)
    changes = changes[np.isfinite(changes)]
    if changes.size < 2:
        return Shift(0.0, np.inf)
    ratios = np.exp(changes - changes.max())
    error = ratios.std(ddof=1) / ratios.mean() / np.sqrt(ratios.size)
    return Shift(float(changes.max() + np.log(ratios.mean())), float(error))


def _regridded(curves: Array, n_nodes: int, n_values: int) -> Array:
    grid = phase_grid(n_values // n_nodes)
    each = interpolate(curves.reshape(len(curves) * n_nodes, -1), grid, 0 * grid)
    return each.reshape(len(curves), n_values)


class Check:
    """Compares resolutions with the finest, at the best fit and then at some posterior samples."""

    def __init__(self, finest: Likelihood, points: Points) -> None:
        self._finest, self._points, self._exact = finest, points, finest.predict(points)
        self.chi2 = cache(self._chi2)

    def _chi2(self, resolution: Resolution) -> tuple[float, float]:
        """Of the difference between the two models: at the best fit, and the samples' mean."""
        finest, exact = self._finest, self._exact
        rough = Predictor(finest.data, finest.settings, resolution)(self._points)
        with np.errstate(all="ignore"):
            differences = [
                _regridded(ours, len(series.cycle_nodes), theirs.shape[1]) - theirs
                for series, ours, theirs in zip(
                    finest.data.all_series, rough.curves, exact.curves, strict=True
                )
            ]
            chi2 = finest.chi2_of(differences, self._points, exact)
            for ours, theirs in zip(finest.pulls(rough), finest.pulls(exact), strict=True):
                chi2 += (ours - theirs) ** 2
        # A cold spot may reach zero on one mesh only. Such points say nothing about accuracy.
        chi2 = chi2[(rough.status == SOLVED) & (exact.status == SOLVED)]
        return (float(chi2[0]), float(chi2.mean())) if chi2.size else (np.inf, np.inf)

    def tolerance(self, resolution: Resolution, shift: Shift) -> float:
        """The numerical chi-squared at which the error in ln L would be steady across the posterior.

        That error is the model's times the residuals, so in a poor fit it is large however small
        the numerical chi-squared.
        """
        if shift.error <= _MAX_SHIFT_ERROR:
            return np.inf
        max_chi2 = max(self.chi2(resolution)) * (_MAX_SHIFT_ERROR / shift.error) ** 2
        return max(_NEGLIGIBLE_CHI2, max_chi2)

    def sufficient(self, resolution: Resolution, max_chi2: float = MAX_CHI2) -> Resolution:
        """This resolution if it will do, or else a finer one with some accuracy to spare."""
        if max(self.chi2(resolution)) <= max_chi2:
            return resolution
        while max(self.chi2(resolution)) > 0.6 * max_chi2 and resolution != FINEST:
            # Refine whichever part would be the worst if the other two were exact.
            alone = {
                name: max(self.chi2(replace(FINEST, **{name: getattr(resolution, name)})))
                for name, ladder in _LADDERS.items()
                if getattr(resolution, name) != ladder[-1]
            }
            name = max(alone, key=lambda name: alone[name])
            step = _LADDERS[name].index(getattr(resolution, name)) + 1
            resolution = replace(resolution, **{name: _LADDERS[name][step]})
        return resolution
