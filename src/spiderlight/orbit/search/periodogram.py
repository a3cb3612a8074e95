"""A periodogram of one sinusoid, whose phase the series share but not its level or amplitude.

Fluxes are replaced by the normal scores of their ranks. Noise then gives the same powers whatever
its outliers and error bars, so that the chance of a false alarm can be calculated.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...errors import InputError
from ...io.types import Array
from .fourier import fourier_sums
from .noise import errors_without_signal
from .series import Series, span_d

_OVERSAMPLING = 8
_LEAST_FREQUENCIES = 1000
_MOST_FREQUENCIES = 2e7
_MOST_WORK = 3e8  # frequencies times series: about a minute
_CHUNK = 2**16
_PHASES = np.arange(8) * np.pi / 8  # half a turn: the sign of the fit gives the other half
_RIDGE = 1e-3  # for a series that covers so little of a cycle that its sinusoid is its mean


@dataclass(frozen=True)
class Periodogram:
    """``power`` is like a fall in chi-squared. ``intervals`` are the frequencies searched."""

    intervals: list[tuple[float, float]]
    frequency_per_d: Array
    power: Array
    false_alarm_probability: float

    def peaks(self) -> tuple[Array, Array]:
        """The frequency and the power of each local maximum, by rising frequency."""
        padded = np.r_[-np.inf, self.power, -np.inf]
        at = np.flatnonzero((self.power > padded[:-2]) & (self.power >= padded[2:]))
        return self.frequency_per_d[at], _vertex(padded[at], self.power[at], padded[at + 2])


def _vertex(before: Array, top: Array, after: Array) -> Array:
    """The height of the parabola through three even samples."""
    with np.errstate(all="ignore"):
        rise = (after - before) ** 2 / (8 * (2 * top - before - after))
    return top + np.where(np.isfinite(rise), rise, 0)


class _Scores:
    """One series, as normal scores with weights."""

    def __init__(self, series: Series, middle_d: float) -> None:
        error = errors_without_signal(series)
        pulls = (series.flux - np.median(series.flux)) / error
        _, which, ties = np.unique(pulls, return_inverse=True, return_counts=True)
        ranks = (np.cumsum(ties) - ties / 2)[which]
        values = special.ndtri(ranks / ranks.size) * error
        self.time_d, self.weight = series.time_d - middle_d, error**-2 / np.sum(error**-2)
        values -= self.weight @ values
        self.weighted = self.weight * values / np.sqrt(self.weight @ values**2)

    def power(self, first: float, step: float, n: int) -> Array:
        """Shaped (phases, frequencies), and negative where the amplitude would be."""
        rows = np.array([self.weighted, self.weight])
        signal, mean = fourier_sums(self.time_d, rows, first, step, n)
        double = fourier_sums(self.time_d, rows[1:], 2 * first, 2 * step, n)[0] - mean**2
        turn = np.exp(1j * _PHASES).astype(np.complex64)[:, None]
        overlap = turn.real * signal.real + turn.imag * signal.imag
        variance = (turn**2).real * double.real + (turn**2).imag * double.imag
        variance += 1 + _RIDGE - np.abs(mean) ** 2
        unexplained = np.maximum(1 - 2 * overlap**2 / variance, 1e-6)
        # Bartlett's factor makes this chi-squared with one degree of freedom, even for few points.
        return np.copysign(np.log(unexplained) * (self.time_d.size - 2.5), overlap)


def _scores(data: list[Series]) -> list[_Scores]:
    middle_d = float(np.mean([series.time_d.mean() for series in data]))
    return [_Scores(series, middle_d) for series in data]


def _power(scores: list[_Scores], first: float, step: float, n: int) -> Array:
    by_phase = np.zeros((2, _PHASES.size, n), np.float32)
    for series in scores:
        signed = series.power(first, step, n)
        by_phase[0] += np.maximum(signed, 0)
        by_phase[1] -= np.minimum(signed, 0)
    turn = by_phase.reshape(-1, n)
    best, column = turn.argmax(axis=0), np.arange(n)
    return _vertex(*(turn[(best + shift) % len(turn), column] for shift in (-1, 0, 1)))


def _false_alarm_probability(
    power: float, scores: list[_Scores], intervals: list[tuple[float, float]]
) -> float:
    """From the expected Euler characteristic of the powers above this, over phase and frequency.

    Each series has a positive amplitude half of the time, and then adds one degree of freedom.
    """
    n, power = len(scores), max(power, 1e-6)
    k = np.arange(1, n + 1)
    ln_share = special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
    density = np.exp(
        ln_share
        - n * np.log(2)
        + (k / 2 - 1) * np.log(power / 2)
        - power / 2
        - special.gammaln(k / 2)
    )
    spread_d = np.sqrt(np.mean([series.weight @ series.time_d**2 for series in scores]))
    width_per_d = sum(high - low for low, high in intervals)
    along_phase = len(intervals) * np.sqrt(2 * np.pi * power)
    over_area = 2 * np.pi * spread_d * width_per_d * np.maximum(power - (k - 1), 0)
    # The expansion holds only in the tail, and a power below the mean is no detection.
    return 1.0 if power < n / 2 + 1 else float(abs(np.expm1(-density @ (along_phase + over_area))))


def periodogram(data: list[Series], low_d: float, high_d: float) -> Periodogram:
    """Of these periods and their halves, since an ellipsoidal star peaks twice in an orbit."""
    intervals = [(1 / high_d, 1 / low_d), (2 / high_d, 2 / low_d)]
    if high_d >= 2 * low_d:
        intervals = [(1 / high_d, 2 / low_d)]
    wanted = [(high - low) * span_d(data) * _OVERSAMPLING for low, high in intervals]
    if sum(wanted) > min(_MOST_FREQUENCIES, _MOST_WORK / len(data)):
        raise InputError(
            f"periods from {low_d:g} d, in {len(data)} light curves that span {span_d(data):.0f} d, "
            f"need {sum(wanted):.1e} frequencies. Raise the shortest period, or give fewer tables"
        )
    scores, frequencies, powers = _scores(data), [], []
    for (low, high), count in zip(intervals, wanted, strict=True):
        n = max(int(count), _LEAST_FREQUENCIES) if high > low else 1
        step = (high - low) / max(n - 1, 1)
        frequencies.append(low + step * np.arange(n))
        for start in range(0, n, _CHUNK):
            powers.append(_power(scores, low + start * step, step, min(_CHUNK, n - start)))
    power = np.concatenate(powers)
    chance = _false_alarm_probability(float(power.max()), scores, intervals)
    return Periodogram(intervals, np.concatenate(frequencies), power, chance)
