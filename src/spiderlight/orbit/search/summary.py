"""A search's result as plain values, joined with what the user already knew."""

import math

import numpy as np

from ...errors import warn
from ...io.types import JsonObject
from ..settings import Timing
from .doubling import SETTLED
from .noise import OUTLIER_SIGMA
from .result import Found
from .series import n_points, span_d

_CLASH_PHASE, _CLASH_SIGMA = 0.02, 5.0


def headline(found: Found, timing: Timing) -> str:
    """The period in a few words, with as many digits as its error allows."""
    if not found.significant:
        return f"folded at {found.period_d:.7g} d"
    if not (error_d := found.period_error_d):
        return f"P = {timing.period_d} d, as given"
    digits = max(1 - math.floor(math.log10(error_d)), 0)
    return f"P = {found.period_d:.{digits}f} +/- {error_d:.{digits}f} d"


def _check_conjunction(found: Found, timing: Timing, given_bmjd: float) -> None:
    """Add a caveat if the data's minimum is not where the user's conjunction puts it."""
    n_orbits = (found.conjunction.time_d - given_bmjd) / found.period_d
    first, second = np.linalg.norm(np.pad(found.curve.terms, [(0, 0), (0, 1)])[:, :2], axis=0)
    turn = 1.0 if first > second else 0.5  # of two minima, either may be the night side
    miss = (n_orbits + turn / 2) % turn - turn / 2
    drift_d = n_orbits * (found.period_error_d or timing.period_error_d or 0)
    error_d = math.hypot(found.conjunction.error_d, timing.conjunction_error_d or 0)
    if abs(miss) > max(_CLASH_PHASE, _CLASH_SIGMA * error_d / found.period_d):
        cause = "Check it and its time scale"
        if abs(drift_d) * _CLASH_SIGMA > abs(miss) * found.period_d:
            cause = f"The period is too rough to count the {abs(n_orbits):,.0f} orbits between"
        found.caveats.append(
            f"the data's conjunction is {miss:+.3f} orbits from the one given. {cause}. Remove "
            "conjunction_bmjd to use the data's"
        )


def _warn_of_nothing(found: Found, source: str) -> None:
    chance = found.periodogram.false_alarm_probability
    where, remedy = f"at {found.period_d:.8g} d", "Check the period, or give a range to search"
    if found.range_d:
        where, remedy = (
            "from {:g} to {:g} d".format(*found.range_d),
            "Add data, or change the range",
        )
    warn(f"{source}: nothing significant {where} (false-alarm probability {chance:.2g}). {remedy}")


def _warn_of_unsearched_double(found: Found, source: str) -> None:
    """Where the data speak against the double. Otherwise it is among the caveats."""
    if found.range_d and sum(found.evidence_for_double.values()) <= -SETTLED:
        twin = found.aliases[0]
        if twin.kind == "double" and twin.period_d > found.range_d[1]:
            warn(
                f"{source}: twice the period, {twin.period_d:.8g} d, is outside the range. The "
                "curve does not look ellipsoidal, so that is unlikely to be the orbit"
            )


def summarise(found: Found, timing: Timing, has_times: bool, source: str) -> JsonObject:
    """Warns of the caveats too. What the user gave is kept, and what was not found is None."""
    searched, significant = found.range_d is not None, found.significant
    result: JsonObject = {
        "kind": "period",
        "significant": significant,
        "false_alarm_probability": found.periodogram.false_alarm_probability,
        "period_d": (found.period_d if searched else timing.period_d) if significant else None,
        "period_error_d": (found.period_error_d or timing.period_error_d) if significant else None,
        "period_from_data": searched,
        "conjunction_bmjd": timing.conjunction_bmjd,
        "conjunction_error_d": timing.conjunction_error_d,
        "conjunction_from_data": False,
    }
    aliases = [alias._asdict() for alias in found.aliases]
    if not significant:
        _warn_of_nothing(found, source)
        if searched:
            aliases.insert(
                0, aliases[0] | {"period_d": found.period_d, "delta_chi2": 0.0, "kind": "other"}
            )
    elif has_times and timing.conjunction_bmjd:
        _check_conjunction(found, timing, timing.conjunction_bmjd)
    elif has_times:
        time_d, error_d, is_deeper = found.conjunction
        result |= {"conjunction_bmjd": time_d, "conjunction_error_d": error_d}
        result["conjunction_from_data"] = True
        if not is_deeper:
            warn(f"{source}: the minima are equally deep, so the conjunction may be the other one")
    if significant:
        _warn_of_unsearched_double(found, source)
    for caveat in found.caveats:
        warn(f"{source}: {caveat}")
    return result | {
        "position": timing.position,
        "range_d": found.range_d,
        "aliases": aliases,
        "evidence_for_double": found.evidence_for_double,
        "n_points": n_points(found.curve.data),
        "n_outliers": int(np.sum(np.abs(np.concatenate(found.curve.pulls)) > OUTLIER_SIGMA)),
        "span_d": span_d(found.curve.data) if has_times else None,
        "caveats": found.caveats,
    }
