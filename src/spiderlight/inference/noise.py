"""One series, compressed so that its chi-squared costs the same for any number of points.

A curve is the trigonometric polynomial through the model at a few phases, so every point is
linear in those values, and a QR factorisation reduces all the points to a small triangle.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..model.parameters import Array
from ..model.phases import interpolate
from ..photometry.bands import MAG_PER_LN
from .data import Series

_CHUNK = 8192
MAX_KNOTS = 256
TIMESCALES_PER_DECADE = 8


class Compressed(NamedTuple):
    """For white noise, chi-squared is the squared length of ``y - curve @ design``."""

    design: Array
    y: Array


def _whitened(series: Series, n_phases: int, rows: slice) -> Array:
    design = interpolate(np.eye(n_phases), series.phase[rows], series.width[rows])
    return np.column_stack([design.T, series.value[rows]]) / series.error[rows, None]


def _chunks(series: Series) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, series.phase.size, _CHUNK)]


def compress(series: Series, n_phases: int) -> Compressed:
    triangle: Any = np.empty((0, n_phases + 1))
    for rows in _chunks(series):
        triangle = np.linalg.qr(np.vstack([triangle, _whitened(series, n_phases, rows)]), mode="r")
    return Compressed(np.ascontiguousarray(triangle[:, :-1].T), triangle[:, -1])


class RedNoise:
    """Noise with covariance a^2 exp(-|dt| / timescale), linear between knots in time.

    For each timescale on a grid, its modes are found once. By Woodbury's identity, any amplitude
    then subtracts a weighted sum of their squares from the white chi-squared.
    """

    def __init__(self, series: Series, n_phases: int) -> None:
        if series.bmjd_tdb is None:
            raise InputError(f"{series.run}: red noise needs times, not just phases. Give them")
        seconds = 86400 * (series.bmjd_tdb - series.bmjd_tdb.min())
        times = np.unique(seconds)
        self._knots = times[
            np.linspace(0, times.size - 1, min(times.size, MAX_KNOTS)).round().astype(int)
        ]
        place = np.interp(seconds, self._knots, np.arange(self._knots.size))
        below, n = place.astype(int), np.arange(seconds.size)
        per_mag = (
            abs(np.average(series.value, weights=series.error**-2)) / MAG_PER_LN / series.error
        )
        entries = np.r_[(1 - place % 1) * per_mag, place % 1 * per_mag]
        hats = sparse.csc_array((entries, (np.r_[below, np.ceil(place).astype(int)], np.r_[n, n])))
        self._overlap = (hats @ hats.T).toarray()
        self._projected = sum(
            hats[:, rows] @ _whitened(series, n_phases, rows) for rows in _chunks(series)
        )
        self.modes = cache(self._modes)

    @staticmethod
    def nodes(timescale_s: Array) -> Array:
        return np.rint(TIMESCALES_PER_DECADE * np.log10(timescale_s))

    def whitened(self, white: Array, ratio: Array, timescale_s: Array) -> tuple[Array, Array]:
        """For each row: what replaces the compressed design and data, and the modes' growth."""
        nodes, gram = self.nodes(timescale_s), white @ white.T
        grams = np.tile(gram + 1e-11 * np.diag(np.diag(gram) + 1e-30), (len(ratio), 1, 1))
        growth = np.empty((len(ratio), self._knots.size))
        for node in np.unique(nodes):
            rows, (variances, modes) = nodes == node, self.modes(node)
            growth[rows], projected = 1 + ratio[rows, None] * variances, np.vstack(modes)
            grams[rows] -= (projected * (ratio[rows, None] / growth[rows])[:, None]) @ projected.T
        return np.asarray(np.linalg.cholesky(grams), float), growth

    def _modes(self, node: float) -> tuple[Array, Compressed]:
        """Each mode's variance at unit amplitude, and the design and data projected on the modes."""
        lags = np.abs(self._knots - self._knots[:, None]) / 10 ** (node / TIMESCALES_PER_DECADE)
        root = np.linalg.cholesky(np.exp(-lags) + 1e-10 * np.eye(len(lags)))
        variances, modes = np.linalg.eigh(root.T @ self._overlap @ root)
        projected = (root @ modes).T @ self._projected
        return np.maximum(variances, 0), Compressed(projected[:, :-1].T.copy(), projected[:, -1])
