"""Smooth periodic curves, known at an odd number of evenly spaced phases."""

import numpy as np

from .parameters import Array

_CHUNK = 8192


def phase_grid(n: int) -> Array:
    return np.arange(n) / n


def interpolate(curves: Array, phase: Array, width: Array) -> Array:
    """Curves on a phase grid, shaped (..., grid), averaged over exposures of these widths."""
    n = curves.shape[-1]
    harmonics = np.arange(n // 2 + 1)[:, None]
    amplitudes = np.fft.rfft(curves) * np.where(harmonics.T[0], 2, 1) / n
    parts = []
    for start in range(0, phase.size, _CHUNK):
        at, over = phase[start : start + _CHUNK], width[start : start + _CHUNK]
        parts.append(
            (amplitudes @ (np.exp(2j * np.pi * harmonics * at) * np.sinc(harmonics * over))).real
        )
    return np.concatenate(parts, axis=-1)


def shifted(curves: Array, offsets: Array) -> Array:
    """Each row of curves, evaluated at the grid plus its offset."""
    n = curves.shape[-1]
    turns = np.exp(2j * np.pi * offsets[:, None] * np.arange(n // 2 + 1))
    return np.fft.irfft(np.fft.rfft(curves) * turns, n)
