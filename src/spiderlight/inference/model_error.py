"""What a wrong model leaves out: a smooth pattern that repeats every orbit, integrated out.

It is a Fourier series with Gaussian coefficients, times the band's mean flux. (Times the flux at
each phase, it would trust a black widow's minimum, which a spot or a wind changes most.) One series
is shared by the bands, and grows towards the blue as a change in temperature does. Each band has
a smaller one of its own. All the runs of an epoch share them, so more orbits do not shrink them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.atmosphere import wavelength_and_extinction
from ..model.parameters import Array
from ..photometry.bands import MAG_PER_LN
from .series import Series

N_HARMONICS = 8
N_SHAPES = 2 * N_HARMONICS
REFERENCE_NM = 550.0
OWN_VARIANCE = 0.1  # of a band's own pattern, over the shared one's
_N_BINS = 20


def mean_flux(alike: Sequence[Series]) -> float:
    """Round the orbit, however the points crowd in phase. It is never below its own error."""
    phase, value, error = np.hstack(
        [[s.fitted.phase, s.fitted.value, s.fitted.error] for s in alike]
    )
    bins = (phase * _N_BINS).astype(int) % _N_BINS
    weights, sums = np.bincount(bins, error**-2.0), np.bincount(bins, value / error**2)
    if not (seen := weights > 0).any():
        return 0.0
    return float(np.hypot(np.mean(sums[seen] / weights[seen]), weights.sum() ** -0.5))


def shapes(series: Series, phase: Array, width: Array) -> Array:
    """The flux that each coefficient adds to a series, for a model error of 1 mag."""
    k = np.arange(1, N_HARMONICS + 1)[:, None]
    waves = np.exp(2j * np.pi * k * phase) * np.sinc(k * width) / k
    blueness = REFERENCE_NM / wavelength_and_extinction(series.band)[0]
    return blueness * series.mean_flux / MAG_PER_LN * np.vstack([waves.real, waves.imag])


def with_mean_fluxes(photometry: Sequence[Series]) -> list[Series]:
    """A band's calibrated runs share theirs, since one run may cover only the night side."""

    def alike(own: Series) -> list[Series]:
        calibrated = [s for s in photometry if s.band == own.band and not s.has_free_scale]
        return [own] if own.has_free_scale else calibrated

    return [replace(own, mean_flux=mean_flux(alike(own))) for own in photometry]


class Whitened(NamedTuple):
    """One series, in units of its noise. Only ``shapes`` is still to be divided by ``error_scale``.

    That spares most fits a matrix of shapes for each point of the parameter space.
    """

    band: str
    model: Array
    residuals: Array
    shapes: Array
    error_scale: Array


class _OwnPattern(NamedTuple):
    """A band's own pattern, on the axes where its coefficients are independent."""

    axes: Array
    growth: Array
    overlaps: Array


class Marginal:
    """The series of one epoch, with the patterns integrated out.

    ``gram`` holds the products of each series' model, and last of the residuals, under the wider
    noise. ``ln_growth`` has a column for each coefficient, and sums to that noise's ln determinant.
    """

    def __init__(self, series: Sequence[Whitened], size_mag: Array) -> None:
        self._size, self._own = size_mag[:, None], dict[str, _OwnPattern]()
        n = N_SHAPES + len(series) + 1
        # Its rows are the shared coefficients, the models and the residuals.
        gram = np.zeros((len(size_mag), n, n))
        for row, own in enumerate(series, N_SHAPES):
            gram[:, row, row] = np.vecdot(own.model, own.model)
            gram[:, row, -1] = gram[:, -1, row] = np.vecdot(own.model, own.residuals)
            gram[:, -1, -1] += np.vecdot(own.residuals, own.residuals)
        for band in dict.fromkeys(own.band for own in series):
            self._own[band] = self._add_band(gram, series, band)
        shared, links = (
            gram[:, :N_SHAPES, :N_SHAPES] + np.eye(N_SHAPES),
            gram[:, :N_SHAPES, N_SHAPES:],
        )
        self._shared = np.linalg.solve(shared, links)
        self.gram = gram[:, N_SHAPES:, N_SHAPES:] - links.mT @ self._shared
        pivots = np.diagonal(np.linalg.cholesky(shared), axis1=1, axis2=2) ** 2
        self.ln_growth = np.log(np.hstack([pivots, *(own.growth for own in self._own.values())]))

    def _add_band(self, gram: Array, series: Sequence[Whitened], band: str) -> _OwnPattern:
        """Link the band to the shared pattern, and integrate out its own."""
        members = {row: own for row, own in enumerate(series, N_SHAPES) if own.band == band}
        size = self._size / next(iter(members.values())).error_scale[:, None]
        products = np.sum([own.shapes @ own.shapes.mT for own in members.values()], axis=0)
        overlaps = np.zeros((*gram.shape[:2], N_SHAPES))
        overlaps[:, :N_SHAPES] = size[..., None] ** 2 * products
        for row, own in members.items():
            overlaps[:, row] = size * np.matvec(own.shapes, own.model)
            overlaps[:, -1] += size * np.matvec(own.shapes, own.residuals)
        gram[:, :, :N_SHAPES] += overlaps
        gram[:, :N_SHAPES, N_SHAPES:] += overlaps[:, N_SHAPES:].mT

        strengths, axes = np.linalg.eigh(products)
        growth = 1 + OWN_VARIANCE * size**2 * np.maximum(strengths, 0)
        overlaps = overlaps @ axes
        gram -= (overlaps * (OWN_VARIANCE / growth)[:, None]) @ overlaps.mT
        return _OwnPattern(axes, growth, overlaps)

    def patterns(self, changes: Array) -> tuple[dict[str, Array], Array]:
        """Each band's likeliest coefficients, and all the parts' distances from zero in sigmas.

        ``changes`` are the multiples of each series' model that were taken from its residuals.
        """
        left = np.column_stack([-changes, np.ones(len(changes))])
        shared = np.matvec(self._shared, left)
        left, coefficients, pulls = np.hstack([-shared, left]), {}, [shared]
        for band, own in self._own.items():
            pulls.append(np.matvec(own.axes, np.vecmat(left, own.overlaps) / own.growth))
            pulls[-1] *= OWN_VARIANCE**0.5
            coefficients[band] = self._size * (shared + OWN_VARIANCE**0.5 * pulls[-1])
        return coefficients, np.hstack(pulls)
