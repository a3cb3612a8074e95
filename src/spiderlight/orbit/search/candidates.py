"""From a periodogram's peaks to fitted periods, ranked with one set of errors."""

from dataclasses import dataclass

import numpy as np

from ...io.dates import YEAR_D
from ...io.types import Array
from .doubling import double_orders
from .harmonics import Curve, fit_curve
from .noise import correlation_factor, errors_about_fit, errors_without_signal
from .periodogram import Periodogram
from .series import Series, n_points, span_d

SIDEREAL_PER_D = 1.0027379
HARMONICS = (2, 3, 4, 6, 8)
_N_FIRST_PEAKS, _FEWEST_PEAKS, _MOST_PEAKS = 6, 4, 80
# How many peaks to take that are at least so many widths apart. Runs far apart give combs of
# peaks, and the highest few would all be teeth of one comb.
_PEAKS_BY_SPACING = {0: 16, 10: 8, 100: 8}
_WEAKEST_PEAK = 0.3  # of the highest power: below that, a peak is fitted only to be listed
_DOUBLE_COST = 10.0  # the fall in chi-squared that four more terms seldom pass by chance


@dataclass(frozen=True)
class Candidate:
    """One hump of the light curve, fitted as the whole orbit and as half of it."""

    single: Curve
    double: Curve

    @property
    def frequency_per_d(self) -> float:
        """Of the hump."""
        return self.single.frequency_per_d

    def best(self, inflation: float = 1.0) -> Curve:
        """The double, if it fits well enough to pay for its extra terms."""
        is_double = self.double.chi2 + _DOUBLE_COST * inflation < self.single.chi2
        return self.double if is_double else self.single

    def score(self, inflation: float = 1.0) -> float:
        """The chi-squared of ``best``, with that payment. Lower is better."""
        return min(self.single.chi2 / inflation, self.double.chi2 / inflation + _DOUBLE_COST)


def inflation_of(curve: Curve) -> float:
    """The factor by which correlated noise inflates this fit's variances."""
    n_terms = curve.shapes.shape[1] + 2
    return correlation_factor(curve.data, curve.pulls, 1 / curve.frequency_per_d, n_terms)


def errors_of(curve: Curve) -> list[Array]:
    """Errors rescaled to the scatter about this fit."""
    return errors_about_fit(curve.data, curve.residuals, curve.n_parameters)


def simplest(curves: list[Curve]) -> Curve:
    """By the Bayesian information criterion, in units of the closest fit's scatter."""
    n = n_points(curves[0].data)
    curves = [curve for curve in curves if curve.n_parameters <= n / 2] or curves[:1]
    closest = min(curves, key=lambda curve: curve.chi2)
    variance = max(closest.chi2 / max(n - closest.n_parameters, 1), 1e-6) * inflation_of(closest)
    return min(curves, key=lambda curve: curve.chi2 / variance + curve.n_parameters * np.log(n))


class _Fitter:
    def __init__(self, data: list[Series], intervals: list[tuple[float, float]]) -> None:
        self.data, self.intervals, self.resolution_per_d = data, intervals, 1 / span_d(data)
        self.errors = [errors_without_signal(series) for series in data]
        self.n_harmonics = HARMONICS[0]

    def _searched(self, frequency: float) -> tuple[float, float] | None:
        near = (i for i in self.intervals if i[0] * (1 - 1e-12) <= frequency <= i[1] * (1 + 1e-12))
        return next(near, None)

    def _fit(self, hump: float, n_harmonics: int, n_humps: int) -> Curve:
        low, high = self._searched(hump) or (hump / 2, np.inf)
        reach = self.resolution_per_d / 2
        limits = max(low, hump - reach) / n_humps, min(high, hump + reach) / n_humps
        orders = double_orders(n_harmonics) if n_humps == 2 else range(1, n_harmonics + 1)
        return fit_curve(self.data, self.errors, hump / n_humps, orders, limits)

    def _both(self, hump: float) -> Candidate:
        single = self._fit(hump, self.n_harmonics, 1)
        return Candidate(single, self._fit(single.frequency_per_d, self.n_harmonics, 2))

    def candidate(self, hump: float) -> Candidate:
        found = self._both(hump)
        # A fit can match a star through any one of its harmonics. That one is then the hump.
        curve = found.best()
        strongest = curve.orders[int(np.abs(curve.terms[0]).argmax())] * curve.frequency_per_d
        if abs(strongest / found.frequency_per_d - 1) > 0.25 and self._searched(strongest):
            moved, inflation = self._both(strongest), inflation_of(curve)
            if moved.score(inflation) < found.score(inflation) + 2 * _DOUBLE_COST:
                return moved
        return found

    def learn_from(self, best: Candidate) -> None:
        """Take the errors, and the number of harmonics, from the best fit so far."""
        self.errors = errors_of(best.best())
        n_humps = 1 if best.best() is best.single else 2
        curves = [self._fit(best.frequency_per_d, n, n_humps) for n in HARMONICS]
        chosen = simplest(curves)
        self.n_harmonics = next(n for n, c in zip(HARMONICS, curves, strict=True) if c is chosen)
        self.errors = errors_of(chosen)


def _distinct(candidates: list[Candidate], inflation: float, width: float) -> list[Candidate]:
    """Best first, without those that ended on a better one's peak."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda c: c.score(inflation)):
        if all(abs(candidate.frequency_per_d - k.frequency_per_d) > width for k in kept):
            kept.append(candidate)
    return kept


def _peaks_to_fit(frequencies: Array, heights: Array, resolution_per_d: float) -> list[int]:
    """Highest first."""
    chosen = set()
    for spacing, count in _PEAKS_BY_SPACING.items():
        left = heights.copy()
        for _ in range(count):
            if left[n := int(left.argmax())] > _WEAKEST_PEAK * heights.max():
                chosen.add(n)
                left[np.abs(frequencies - frequencies[n]) <= spacing * resolution_per_d] = 0
    return sorted(chosen, key=lambda n: -heights[n]) or [int(heights.argmax())]


def rank_candidates(data: list[Series], powers: Periodogram) -> tuple[list[Candidate], float]:
    """The best within the range first, and the factor by which correlated noise inflates chi2."""
    frequencies, heights = powers.peaks()
    fitter = _Fitter(data, powers.intervals)
    peaks = _peaks_to_fit(frequencies, heights, fitter.resolution_per_d)
    first = [fitter.candidate(f) for f in frequencies[peaks[:_N_FIRST_PEAKS]]]
    best, width = min(first, key=Candidate.score), fitter.resolution_per_d / 4

    for _ in range(2):  # once more, if the errors came from a peak that then lost
        fitter.learn_from(source_of_errors := best)
        fitted: dict[int, Candidate] = {}
        pending = sorted({*peaks, *np.argsort(-heights)[:_FEWEST_PEAKS].tolist()})
        while pending and len(fitted) < _MOST_PEAKS:
            fitted |= {n: fitter.candidate(frequencies[n]) for n in pending}
            # A sinusoid may misjudge which tooth of a comb is best, so walk along it.
            top = min(fitted, key=lambda n: fitted[n].score())
            beside = range(max(top - 2, 0), min(top + 3, heights.size))
            strong = [n for n in beside if heights[n] > _WEAKEST_PEAK * heights.max()]
            pending = [n for n in strong if n not in fitted]
        inflation = inflation_of(fitted[top].best())
        best, *others = _distinct(list(fitted.values()), inflation, width)
        if abs(best.frequency_per_d - source_of_errors.frequency_per_d) < width:
            break

    # Always try these: the best period in the range may only be the alias of one outside it.
    rhythms = [SIDEREAL_PER_D] * (span_d(data) > 2) + [1 / YEAR_D] * (span_d(data) > YEAR_D)
    for shift in [sign * rhythm for rhythm in rhythms for sign in (-1, 1)]:
        alias = abs(best.frequency_per_d + shift)
        if alias > 2 * fitter.resolution_per_d:
            others.append(fitter.candidate(alias))
    others = [c for c in others if abs(c.frequency_per_d - best.frequency_per_d) > width]
    return [best, *_distinct(others, inflation, width)], inflation
