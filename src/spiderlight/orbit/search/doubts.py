"""What a user should know before trusting a period."""

from collections.abc import Iterator

from .aliases import is_whole_days
from .doubling import SETTLED
from .result import Found
from .series import span_d

_RIVAL_CHI2 = 14.0  # odds of about 1,000 to 1, if the noise is as we model it
_FEW_ORBITS = 1.5
_EDGE_SIGMA = 3.0
_CLOSE_TO_EDGE = 0.01  # of the period, and within two peaks' widths: where a sidelobe would be


def _of_aliases(found: Found, low_d: float, high_d: float) -> Iterator[str]:
    twin, *others = found.aliases
    if rivals := [alias for alias in others if alias.delta_chi2 < _RIVAL_CHI2]:
        rival = rivals[0]
        inside = low_d <= rival.period_d <= high_d
        yield (
            f"{'an' if rival.kind == 'other' else 'a ' + rival.kind} alias, {rival.period_d:.8g} d, "
            f"fits {'nearly as well' if rival.delta_chi2 >= 0 else 'better'} (delta chi-squared "
            f"{rival.delta_chi2:.1f}){f', as do {len(rivals) - 1} more' * (len(rivals) > 1)}. The "
            f"period's error does not cover that. {'Add data' if inside else 'Widen the range'}"
        )

    for_twin = sum(found.evidence_for_double.values()) * (1 if twin.kind == "double" else -1)
    star = "an ellipsoidal star" if twin.kind == "double" else "a heated star"
    other = f"{'twice' if twin.kind == 'double' else 'half'} the period, {twin.period_d:.8g} d"
    if not low_d <= twin.period_d <= high_d:
        if for_twin > -SETTLED:
            verdict = "favour" if for_twin > 0 else "allow"
            yield f"the data {verdict} {star} at {other}, outside the range. Widen the range"
    elif for_twin > -SETTLED:
        yield (
            f"the data do not settle whether this is the orbit: they also allow {star} at "
            f"{other}. Fit both, or add colours or velocities"
        )


def doubts(found: Found, hump_per_d: float) -> Iterator[str]:
    """Of a period that was searched for."""
    assert found.range_d is not None and found.period_error_d is not None
    (low_d, high_d), period_d, span = found.range_d, found.period_d, span_d(found.curve.data)
    yield from _of_aliases(found, low_d, high_d)

    sidelobes_d = min(2 * period_d**2 / span, _CLOSE_TO_EDGE * period_d, (high_d - low_d) / 10)
    if min(period_d - low_d, high_d - period_d) <= _EDGE_SIGMA * found.period_error_d + sidelobes_d:
        yield "the period is at the edge of the range, and a better one may lie beyond. Widen it"
    if is_whole_days(hump_per_d, span):
        yield (
            "the period is a day or a simple fraction of one, which airmass or a slow trend can "
            "mimic. Check the comparison stars"
        )
    if (n_orbits := span / period_d) < _FEW_ORBITS:
        yield (
            f"the data cover only {n_orbits:.2f} orbits, so nothing shows that the curve repeats. "
            "Add data, or give the period if it is known"
        )
