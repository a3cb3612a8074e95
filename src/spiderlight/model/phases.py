"""Periodic curves known at evenly spaced phases, and the quintic splines through them.

A spline's errors are local. Those of a Fourier series would spread from a black widow's bright
side into a minimum that is ten thousand times fainter.
"""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from .parameters import Array

_BASIS = BSpline.basis_element(np.arange(-3, 4))
_NEIGHBOURS = np.arange(-2, 4)


def phase_grid(n: int) -> Array:
    return np.arange(n) / n


@cache
def _response(n: int) -> Array:
    """What the basis does to each frequency of its coefficients."""
    angles = 2 * np.pi * np.outer(np.arange(n // 2 + 1) / n, _NEIGHBOURS)
    return np.cos(angles) @ _BASIS(_NEIGHBOURS)


def _coefficients(curves: Array) -> Array:
    n = curves.shape[-1]
    return np.fft.irfft(np.fft.rfft(curves) / _response(n), n)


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
    """Each row of curves, at the grid plus its offset. ``offsets`` may stack several sets."""
    n = curves.shape[-1]
    columns, values = _stencil(offsets, n)
    kernels = np.zeros((*offsets.shape, n))
    np.put_along_axis(kernels, -columns % n, values, axis=-1)
    return np.fft.irfft(np.fft.rfft(kernels) * (np.fft.rfft(curves) / _response(n)), n)
