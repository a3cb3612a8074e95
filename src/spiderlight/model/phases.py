"""Periodic curves known at evenly spaced phases, and the quintic splines through them.

A spline's errors are local. Those of a Fourier series would spread from a black widow's bright
side into a minimum that is ten thousand times fainter.
"""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from .parameters import Array

_BASIS = BSpline.basis_element(np.arange(-3, 4))
_NEIGHBOURS = np.arange(-2, 4)


def phase_grid(n: int) -> Array:
    return np.arange(n) / n


def _coefficients(curves: Array) -> Array:
    n = curves.shape[-1]
    response = np.cos(2 * np.pi * np.outer(np.arange(n // 2 + 1) / n, _NEIGHBOURS)) @ _BASIS(
        _NEIGHBOURS
    )
    return np.fft.irfft(np.fft.rfft(curves) / response, n)


def _stencil(phase: Array, n: int) -> tuple[Array, Array]:
    """The coefficients that matter at each phase, and their weights."""
    whole, part = np.divmod(phase[..., None] * n, 1)
    return (whole.astype(int) + _NEIGHBOURS) % n, _BASIS(part - _NEIGHBOURS)


def interpolate(curves: Array, phase: Array, width: Array) -> Array:
    """Curves shaped (grid) or (curves, grid), averaged over exposures of these widths."""
    n = curves.shape[-1]
    nodes, weights = np.polynomial.legendre.leggauss(2 + int(2 * n * min(width.max(initial=0), 1)))
    columns, values = _stencil(phase[:, None] + width[:, None] * nodes / 2, n)
    starts = np.arange(phase.size + 1) * nodes.size * _NEIGHBOURS.size
    design = sparse.csr_array(
        ((values * weights[:, None] / 2).ravel(), columns.ravel(), starts), (phase.size, n)
    )
    return (design @ _coefficients(curves).T).T


def shifted(curves: Array, offsets: Array) -> Array:
    """Each row of curves, evaluated at the grid plus its offset."""
    n, rows = curves.shape[-1], np.arange(len(curves))[:, None, None]
    columns, values = _stencil(offsets, n)
    nearby = _coefficients(curves)[rows, (columns[:, :, None] + np.arange(n)) % n]
    return np.einsum("ij,ijk->ik", values, nearby)
