"""A fit's check of its own mesh and phase grids."""

from dataclasses import replace

import numpy as np

from ..model.mesh import RESOLUTIONS
from ..model.model import Observation
from ..model.parameters import Array
from ..model.phases import interpolate, phase_grid
from .likelihood import Likelihood, Resolution

MAX_CHI2 = 1.0
FINEST = Resolution("fine", 251, 251)
_LADDERS = {
    "mesh": tuple(RESOLUTIONS),
    "n_phases": (25, 37, 55, 83, 125, FINEST.n_phases),
    "n_velocity_phases": (7, 11, 17, 25, 55, FINEST.n_velocity_phases),
}


class Check:
    """Compares resolutions with the finest, at the best fit and at some posterior samples."""

    def __init__(self, finest: Likelihood, vectors: Array) -> None:
        """``vectors`` has the best fit first."""
        self._finest, self._vectors = finest, vectors
        self._exact = finest.observe(vectors)

    def chi2(self, resolution: Resolution) -> tuple[float, float]:
        """Of the difference between the two models: at the best fit, and the samples' mean."""
        finest, exact = self._finest, self._exact
        rough = finest.observer(resolution)(self._vectors)
        flux, velocity = (_refined(curves) for curves in (rough.flux_jy, rough.velocity_kms))
        rough = Observation(flux, velocity, rough.status, rough.volume_radius)
        chi2 = finest.chi2_between(self._vectors, exact, rough)
        chi2 = np.where(rough.status == exact.status, chi2, np.inf)[exact.status == 0]
        return (float(chi2[0]), float(chi2.mean())) if chi2.size else (np.inf, np.inf)

    def sufficient(self, resolution: Resolution) -> Resolution:
        """This resolution if it will do, or else a finer one with some accuracy to spare."""
        if max(self.chi2(resolution)) <= MAX_CHI2:
            return resolution
        while (error := max(self.chi2(resolution))) > MAX_CHI2 / 2 and resolution != FINEST:
            options = [
                replace(resolution, **{name: ladder[ladder.index(getattr(resolution, name)) + 1]})
                for name, ladder in _LADDERS.items()
                if getattr(resolution, name) != ladder[-1]
            ]
            errors = [max(self.chi2(option)) for option in options]
            resolution = options[int(np.argmin(errors)) if min(errors) < error else 0]
        return resolution


def _refined(curves: Array) -> Array:
    grid = phase_grid(FINEST.n_phases)
    return interpolate(curves, grid, np.zeros(grid.size)) if curves.size else curves
