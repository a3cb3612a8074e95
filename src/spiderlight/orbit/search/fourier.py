"""Fourier sums of unevenly spaced points on an even grid of frequencies."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...io.types import Array

_HALF_WIDTH = 6  # cells: the sums are then good to about one part in 10^5


def fourier_sums(
    time_d: Array, weights: Array, first_per_d: float, step_per_d: float, n: int
) -> NDArray[np.complex64]:
    """The sum of weight x exp(2 pi i f t) at each of ``n`` frequencies, for each row of weights.

    The points are spread onto a grid as Gaussians, whose transform is divided out afterwards.
    """
    n_cells = fft.next_fast_len(2 * max(n, 2 * _HALF_WIDTH))
    variance = _HALF_WIDTH / (1.5 * np.pi)
    place = (time_d * step_per_d % 1) * n_cells
    cells = np.floor(place).astype(np.int64)[:, None] + np.arange(1 - _HALF_WIDTH, 1 + _HALF_WIDTH)
    spread = np.exp(-((cells - place[:, None]) ** 2) / (2 * variance))
    cells = (cells % n_cells).ravel()
    turned = weights * np.exp(2j * np.pi * (first_per_d + n // 2 * step_per_d) * time_d)
    grid = np.empty((len(weights), n_cells), np.complex64)
    for row, values in zip(grid, turned, strict=True):
        row.real = np.bincount(cells, (spread * values.real[:, None]).ravel(), n_cells)
        row.imag = np.bincount(cells, (spread * values.imag[:, None]).ravel(), n_cells)
    k = np.arange(n) - n // 2
    undo = np.exp(2 * variance * (np.pi * k / n_cells) ** 2) / np.sqrt(2 * np.pi * variance)
    return fft.ifft(grid, norm="forward", overwrite_x=True)[:, k] * undo.astype(np.float32)
