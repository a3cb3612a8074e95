"""Other periods that fit, and why they do."""

from typing import NamedTuple

from ...io.dates import YEAR_D
from .candidates import SIDEREAL_PER_D


class Alias(NamedTuple):
    """``delta_chi2`` is how much worse it fits than the period chosen.

    ``peak_d`` is its place in the periodogram: half of its period, if it has two humps.
    """

    period_d: float
    delta_chi2: float
    kind: str
    peak_d: float


def is_whole_days(frequency_per_d: float, span_d: float) -> bool:
    """Whether this is a few cycles in a solar or a sidereal day, as far as the span can tell."""
    n, blur = round(frequency_per_d), min(1 / span_d, 0.1)
    slack = blur + 1 / YEAR_D
    return span_d > 2 and 1 <= n <= 6 and n - slack < frequency_per_d < n * SIDEREAL_PER_D + slack


def alias_kind(hump_per_d: float, other_per_d: float, span_d: float) -> str:
    """ "daily" or "yearly" if the rhythm of observing links the two, or else "other"."""
    gap = abs(other_per_d - hump_per_d)
    if is_whole_days(gap, span_d) or is_whole_days(other_per_d + hump_per_d, span_d):
        return "daily"
    if span_d > YEAR_D and any(abs(gap - n / YEAR_D) < 0.5 / span_d for n in (1, 2)):
        return "yearly"
    return "other"
