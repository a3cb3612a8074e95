"""The conjunction, as the axis about which the light curve is most nearly symmetric."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...io.types import Array
from .harmonics import Curve

_N_HARMONICS = 3  # higher ones carry more of the noise and the spots than of the orbit
_PHASES = np.arange(2000) / 2000
_DISTINCT_SIGMA = 3.0


class Conjunction(NamedTuple):
    """``is_deeper`` is false if the minimum half an orbit later may as well be the deeper one."""

    time_d: float
    error_d: float
    is_deeper: bool


def _axis(terms: NDArray[np.complex128]) -> float:
    """The phase of the deeper minimum, for harmonics 1, 2, ... of one shape."""
    orders = np.arange(1, terms.size + 1)
    turned = terms * np.exp(-2j * np.pi * np.outer(_PHASES, orders))
    # Two equal humps are symmetric about their maxima too, so stay near the strongest's minima.
    strongest = np.abs(terms[:2]).argmax()
    near = turned[:, strongest].real <= -0.7 * abs(terms[strongest])
    phase = _PHASES[np.where(near, np.sum(turned.imag**2, axis=1), np.inf).argmin()]
    turned = terms * np.exp(-2j * np.pi * phase * orders)
    shift = orders @ (turned.real * turned.imag) / (2 * np.pi * (orders**2 @ np.abs(terms) ** 2))
    phase += np.clip(shift, -_PHASES[1], _PHASES[1])
    return float(phase + 0.5 * (turned.real[::2].sum() > 0))


def _mean_shape(curve: Curve, inflation: float) -> tuple[Array, Array]:
    """The low harmonics of all the groups, weighted, and their covariance with the frequency."""
    n_groups, size = curve.shapes.shape
    low = min(size, 2 * _N_HARMONICS)
    variances = np.diag(curve.covariance)[:-1].reshape(n_groups, size)[:, :low].sum(axis=1)
    mixing = np.zeros((low + 1, curve.covariance.shape[0]))
    mixing[:-1, :-1] = np.kron(1 / variances / np.sum(1 / variances), np.eye(low, size))
    mixing[-1, -1] = 1
    return mixing[:-1, :-1] @ curve.shapes.ravel(), mixing @ curve.covariance @ mixing.T * inflation


def _disagreement(curve: Curve, phase: float) -> float:
    """The weighted spread of the bands' own axes, in orbits."""
    band_axes = np.array([_axis(terms[:_N_HARMONICS]) for terms in curve.terms])
    weights = 1 / np.diag(curve.covariance)[:-1].reshape(curve.shapes.shape).sum(axis=1)
    return float(
        np.sqrt(np.average(((band_axes - phase + 0.25) % 0.5 - 0.25) ** 2, weights=weights))
    )


def find_conjunction(curve: Curve, inflation: float) -> Conjunction:
    """The one nearest the middle of the data. The curve's orders are 1, 2, ..."""
    shape, covariance = _mean_shape(curve, inflation)
    terms, period_d = shape.view(np.complex128), 1 / curve.frequency_per_d
    phase, orders = _axis(terms), np.arange(1, terms.size + 1)
    cycles = phase + np.round((curve.middle_d() - curve.epoch_d) / period_d - phase)

    # Rows that give each harmonic's even and odd part about the axis.
    turn = np.diag(np.exp(2j * np.pi * phase * orders))
    even, odd = (np.pad(rows.view(np.float64), [(0, 0), (0, 1)]) for rows in (turn, 1j * turn))
    cosines, sines = even[:, :-1] @ shape, odd[:, :-1] @ shape
    steepness = 2 * np.pi * np.linalg.norm(orders * cosines)
    gradient = 2 * np.pi * (orders * cosines) @ odd / steepness**2
    gradient[-1] = -cycles * period_d
    # A lopsided curve has no true axis, and its conjunction may be off by as much as it leans.
    by_chance = 2 * np.trace(odd @ covariance @ odd.T)
    leaning = max(sines @ sines - by_chance, 0) / steepness**2
    variance = gradient @ covariance @ gradient + leaning + _disagreement(curve, phase) ** 2

    depth = even[::2].sum(axis=0)
    return Conjunction(
        time_d=float(curve.epoch_d + cycles * period_d),
        error_d=float(min(np.sqrt(variance), 0.25) * period_d),
        is_deeper=bool(cosines[::2].sum() ** 2 > _DISTINCT_SIGMA**2 * (depth @ covariance @ depth)),
    )
