"""The search, stage by stage: periodogram, candidates, orbit or half, final fit, conjunction."""

import numpy as np

from ...errors import InputError
from ...io.types import Array
from .aliases import Alias, alias_kind
from .candidates import HARMONICS, Candidate, errors_of, inflation_of, rank_candidates, simplest
from .conjunction import find_conjunction
from .doubling import evidence_for_double
from .doubts import doubts
from .harmonics import Curve, fit_curve
from .noise import errors_without_signal
from .periodogram import periodogram
from .result import Found
from .series import Series, n_points, span_d

_N_ALIASES = 12
_SPARE_POINTS = 12  # beyond each series' level and amplitude: twice a simple curve's terms
_POINTS_FOR_A_BAND_SHAPE = 40
_MANY_ORBITS = 3


def _final_curve(
    data: list[Series], errors: list[Array], frequency_per_d: float, limits: tuple[float, float]
) -> Curve:
    """With as many harmonics as the data need, and a shape for each band if they need that."""
    bands, groups = np.unique([series.band for series in data], return_inverse=True)
    counts = np.bincount(groups, [series.time_d.size for series in data])
    groupings = [None, groups.tolist()][
        : 1 + (bands.size > 1 and counts.min() >= _POINTS_FOR_A_BAND_SHAPE)
    ]

    def fit(n_harmonics: int, grouping: list[int] | None) -> Curve:
        return fit_curve(data, errors, frequency_per_d, range(1, n_harmonics + 1), limits, grouping)

    errors = errors_of(fit(HARMONICS[0], None))
    curve = simplest([fit(n, grouping) for grouping in groupings for n in HARMONICS])
    for _ in range(2):
        errors = errors_of(curve)
        curve = fit(len(curve.orders), list(curve.groups))
    return curve


def _period_error_d(curve: Curve, limits: tuple[float, float], inflation: float) -> float:
    frequency, variance = curve.frequency_per_d, curve.covariance[-1, -1] * inflation
    if span_d(curve.data) * frequency < _MANY_ORBITS:
        # Here the period leans on the shape that is assumed, so see what a freer one allows.
        orders = range(1, HARMONICS[-1] + 1)
        free = fit_curve(curve.data, curve.errors, frequency, orders, limits, curve.groups)
        variance = max(variance, free.covariance[-1, -1] * inflation)
        variance += (free.frequency_per_d - frequency) ** 2
    return float(np.sqrt(variance) / frequency**2)


def _orbit(
    candidate: Candidate, range_d: tuple[float, float], inflation: float
) -> tuple[Curve, dict[str, float]]:
    """The hump or its double: the likelier, unless only the other is in the range."""
    evidence = evidence_for_double(candidate.single, candidate.double, inflation)
    curves = [candidate.single, candidate.double][:: -1 if sum(evidence.values()) > 0 else 1]
    low_d, high_d = range_d[0] * (1 - 1e-9), range_d[1] * (1 + 1e-9)
    inside = [curve for curve in curves if low_d <= 1 / curve.frequency_per_d <= high_d]
    return (inside or curves)[0], evidence


def _aliases(
    candidates: list[Candidate], chosen: Curve, range_d: tuple[float, float], inflation: float
) -> list[Alias]:
    """The half or the double, then the others from best to worst."""
    best, *others = candidates
    twin, kind = (best.double, "double") if chosen is best.single else (best.single, "half")
    worse = (twin.chi2 - chosen.chi2) / inflation
    aliases = [Alias(1 / twin.frequency_per_d, worse, kind, 1 / best.frequency_per_d)]
    span = span_d(chosen.data)
    for other in others:
        curve = _orbit(other, range_d, inflation)[0]
        if all(
            abs(curve.frequency_per_d - listed.frequency_per_d) > 0.25 / span
            for listed in (chosen, twin)
        ):
            worse = other.score(inflation) - best.score(inflation)
            kind = alias_kind(best.frequency_per_d, other.frequency_per_d, span)
            aliases.append(Alias(1 / curve.frequency_per_d, worse, kind, 1 / other.frequency_per_d))
    return aliases[:_N_ALIASES]


def _search_range(data: list[Series], range_d: tuple[float, float]) -> Found:
    powers = periodogram(data, *range_d)
    candidates, inflation = rank_candidates(data, powers)
    chosen, evidence = _orbit(candidates[0], range_d, inflation)

    limits = 1 / range_d[1], 1 / range_d[0]
    start = float(np.clip(chosen.frequency_per_d, *limits))
    curve = _final_curve(data, chosen.errors, start, limits)
    final_inflation = inflation_of(curve)
    found = Found(
        range_d=range_d,
        periodogram=powers,
        curve=curve,
        period_error_d=_period_error_d(curve, limits, final_inflation),
        conjunction=find_conjunction(curve, final_inflation),
        aliases=_aliases(candidates, chosen, range_d, inflation),
        evidence_for_double=evidence,
    )
    if found.significant:
        found.caveats += doubts(found, candidates[0].frequency_per_d)
    return found


def search(data: list[Series], period_d: float | tuple[float, float]) -> Found:
    """Search a range of periods, or with one period, find only the conjunction."""
    if n_points(data) < (needed := 2 * max(len(data), 1) + _SPARE_POINTS):
        sources = ", ".join(dict.fromkeys(series.source for series in data)) or "the tables"
        raise InputError(f"{sources}: {n_points(data)} usable points are too few. Give {needed}")
    if isinstance(period_d, tuple):
        return _search_range(data, period_d)
    errors, frequency = [errors_without_signal(series) for series in data], 1 / period_d
    curve = _final_curve(data, errors, frequency, (frequency, frequency))
    conjunction = find_conjunction(curve, inflation_of(curve))
    return Found(None, periodogram(data, period_d, period_d), curve, None, conjunction)
