"""Is the strongest hump the orbit of a heated star, or half the orbit of an ellipsoidal one?

Each clue gives a log Bayes factor, positive for ellipsoidal. The numbers are those of our model's
stars, widened for spots and third light. Clues are capped, as a real star can break any of them.
"""

import re

import numpy as np
from scipy import special

from ...io.types import Array
from .harmonics import Curve

SETTLED = np.log(100)
_MOST_ELLIPSOIDAL = 0.25  # semi-amplitude over mean flux, for a full lobe seen edge-on
_FLICKER = 0.1  # how much one hump may differ from the next by chance, over the semi-amplitude
_WAVELENGTHS_NM = {"u": 355, "g": 475, "r": 625, "i": 765, "z": 900, "U": 365, "B": 440, "V": 550}
_WAVELENGTHS_NM |= {"R": 650, "I": 800, "J": 1240, "H": 1650, "K": 2160, "Ks": 2160}


def double_orders(n_harmonics: int) -> list[int]:
    """At twice the period: all the hump's harmonics, and two that make the humps differ."""
    return sorted({1, 2, 3, 4, *range(2, 2 * n_harmonics + 1, 2)})


def _ln_normal(values: Array, mean: object, spread: object, covariance: Array) -> float:
    total, miss = covariance + np.diag(np.square(np.array(spread))), values - np.array(mean)
    return float(-(miss @ np.linalg.solve(total, miss) + np.linalg.slogdet(total)[1]) / 2)


def _shape_from_minimum(double: Curve, inflation: float) -> tuple[Array, Array]:
    """Cosines and sines of orders 1 to 4, over the second's cosine, and their covariance."""
    hump = double.terms[0, 1]
    angles = np.angle(-hump) / 2 * np.arange(1, 5)
    turn = np.zeros((8, 8))
    for k, (cos, sin) in enumerate(zip(np.cos(angles), np.sin(angles), strict=True)):
        turn[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = [[cos, sin], [-sin, cos]]
    turn /= -max(abs(hump), 1e-6)
    values = turn @ double.shapes[0, :8]
    turn -= np.outer(values, turn[2])  # the divisor is uncertain too
    return values, turn @ double.covariance[:8, :8] @ turn.T * inflation


def _unequal_humps(values: Array, covariance: Array, n_orbits: int) -> float:
    odd = [0, 1, 4, 5]
    values, covariance = values[odd], covariance[np.ix_(odd, odd)]
    covariance = covariance + np.diag(np.square([1, 1, 0.7, 0.7]) * _FLICKER**2 / n_orbits)
    ellipsoidal = [
        _ln_normal(sign * values, [deeper, 0, -0.07, 0], spread, covariance)
        for sign in (1, -1)
        for deeper, spread in ((0, [0.12, 0.06, 0.04, 0.02]), (0.45, [0.4, 0.25, 0.08, 0.05]))
    ]
    equal = _ln_normal(values, 0, [0] * 4, covariance)
    return max(float(special.logsumexp(ellipsoidal, b=1 / 4)) - equal, -6)


def _hump_shape(values: Array, covariance: Array) -> float:
    """Half an ellipsoidal orbit is nearly a sinusoid, and a heated star's orbit seldom is."""
    values, covariance = values[6:], covariance[6:, 6:]
    ellipsoidal = _ln_normal(values, 0, [0.04, 0.03], covariance)
    return float(np.clip(ellipsoidal - _ln_normal(values, 0, [0.35, 0.06], covariance), -6, 2))


def _relative_amplitudes(single: Curve, inflation: float) -> dict[str, tuple[float, float]]:
    """The hump's semi-amplitude over the mean flux in each band, with its error."""
    sums: dict[str, Array] = {}
    for n, series in enumerate(single.data):
        flux = single.flux(n, series.time_d)
        # Difference photometry has no zero, so it has no relative amplitude either.
        if single.levels[n] > 0 and flux.min() > -0.2 * np.ptp(flux):
            scale = max(abs(single.terms[0, 0]), 1e-6) / single.levels[n]
            weight = 1 / (inflation * (single.amplitude_errors[n] * scale) ** 2)
            weighted = weight * np.array([1, single.amplitudes[n] * scale])
            sums[series.band] = sums.get(series.band, 0) + weighted
    return {band: (total / w, w**-0.5) for band, (w, total) in sums.items() if w > 0}


def _amplitude(bands: dict[str, tuple[float, float]]) -> float:
    if not bands:
        return 0.0
    excess = max((a - _MOST_ELLIPSOIDAL) / np.hypot(error, 0.015) for a, error in bands.values())
    return max(float(special.log_ndtr(-excess)), -15)


def _colour(bands: dict[str, tuple[float, float]]) -> float:
    """Heating's amplitude falls as wavelength^-1.2, and a tide's as wavelength^-0.5."""
    rows = []
    for band, (amplitude, error) in bands.items():
        known = [_WAVELENGTHS_NM[w] for w in re.split(r"[\W_]", band) if w in _WAVELENGTHS_NM]
        if known and amplitude > 3 * error:
            rows.append((-np.log(known[0]), np.log(amplitude), np.hypot(error / amplitude, 0.02)))
    if len({row[0] for row in rows}) < 2:
        return 0.0
    x, y, error_y = np.transpose(rows)
    (slope, _), covariance = np.polyfit(x, y, 1, w=1 / error_y, cov="unscaled")
    ellipsoidal = _ln_normal(np.array([slope]), 0.45, [0.2], covariance[:1, :1])
    heated = _ln_normal(np.array([slope]), 1.15, [0.4], covariance[:1, :1])
    return float(np.clip(ellipsoidal - heated, -4, 1.5))


def evidence_for_double(single: Curve, double: Curve, inflation: float) -> dict[str, float]:
    """Each clue's log Bayes factor, from fits at the hump's period and with ``double_orders``."""
    times = np.concatenate([series.time_d for series in double.data])
    n_orbits = np.unique(np.floor((times - times.min()) * double.frequency_per_d)).size
    values, covariance = _shape_from_minimum(double, inflation)
    bands = _relative_amplitudes(single, inflation)
    return {
        "unequal_humps": _unequal_humps(values, covariance, n_orbits),
        "hump_shape": _hump_shape(values, covariance),
        "amplitude": _amplitude(bands),
        "colour": _colour(bands),
    }
