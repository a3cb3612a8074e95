"""The model's vocabulary: names, defaults and limits, and the vector that kernels read."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class ModelError(ValueError):
    """The parameters describe no star that the model can compute."""


class Parameter(NamedTuple):
    low: float
    high: float
    default: float | None = None
    excludes_low: bool = False

    def allows(self, value: float) -> bool:
        return self.low < value <= self.high or (value == self.low and not self.excludes_low)

    def __str__(self) -> str:
        low = f"above {self.low:g}" if self.excludes_low else f"at least {self.low:g}"
        return f"{low} and at most {self.high:g}"


PARAMETERS = {
    "period_d": Parameter(0, 1e4, excludes_low=True),
    "inclination_deg": Parameter(0, 90, excludes_low=True),
    "k2_kms": Parameter(0, 1e4, excludes_low=True),
    "mass_ratio": Parameter(0.01, 1e5),
    "filling": Parameter(0, 1, excludes_low=True),
    "t_base_k": Parameter(0, 1e6, excludes_low=True),
    "t_irr_k": Parameter(0, 1e6),
    "distance_kpc": Parameter(0, 1e6, excludes_low=True),
    "a_v": Parameter(0, 100, 0.0),
    "beta": Parameter(0, 1, 0.08),
    "metallicity": Parameter(-1, 0.5, 0.0),
    "diffusion": Parameter(0, 1e12, 0.0),
    "diffusion_index": Parameter(-10, 20, 0.0),
    "wind": Parameter(-1e12, 1e12, 0.0),
    "wind_width_deg": Parameter(0, math.inf, math.inf, excludes_low=True),
}
CHOICES = {"darkening": ("before", "after"), "surface_area": ("exact", "icarus")}
SPOT_PARAMETERS = {
    "temperature_k": Parameter(-1e6, 1e6),
    "radius_deg": Parameter(0, 180, excludes_low=True),
    "theta_deg": Parameter(0, 180),
    "phi_deg": Parameter(-720, 720),
}

# Places in the vector. Four values for each spot follow them.
PERIOD, INCLINATION, K2, MASS_RATIO, FILLING, T_BASE, T_IRR, DISTANCE, A_V, BETA = range(10)
METALLICITY, DIFFUSION, DIFFUSION_INDEX, WIND, WIND_WIDTH = range(10, 15)
DARKEN_AFTER, ICARUS_AREA, SPOTS = range(15, 18)

_NAMES = frozenset([*PARAMETERS, *CHOICES, "spots"])


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """A message that offers the nearest right name."""
    known = sorted(known)
    nearest = difflib.get_close_matches(str(name), known, n=1, cutoff=0.5)
    remedy = f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(known)}"
    return f"unknown {kind} {name!r}: {remedy}"


def _check_names(given: Any, known: frozenset[str], kind: str) -> None:
    if not known.issuperset(given):
        raise ModelError(unknown_name(kind, min(set(given) - known, key=str), known))


def _numbers(given: Mapping[str, Any], wanted: Mapping[str, Parameter]) -> list[float]:
    values = []
    for name, parameter in wanted.items():
        value = given.get(name)
        if value is None:
            value = parameter[2]
            if value is None:
                raise ModelError(f"{name} is missing: give a value {parameter}")
        else:
            try:
                allowed = parameter[0] < value <= parameter[1] or parameter.allows(value)
            except (TypeError, ValueError):
                allowed = False
            if not allowed:
                raise ModelError(f"{name} is {value!r}: it must be a number {parameter}")
        values.append(value)
    return values


def to_vector(parameters: Mapping[str, Any]) -> Array:
    """Check a mapping of parameters, and lay it out for the kernels."""
    _check_names(parameters, _NAMES, "parameter")
    values = _numbers(parameters, PARAMETERS)
    for name, options in CHOICES.items():
        choice = parameters.get(name, options[0])
        if choice not in options:
            raise ModelError(f"{name} is {choice!r}: it must be {' or '.join(options)}")
        values.append(options.index(choice))
    spots = parameters.get("spots") or ()
    for spot in spots:
        if not isinstance(spot, Mapping):
            raise ModelError(f"spots must be a list of mappings of {', '.join(SPOT_PARAMETERS)}")
        _check_names(spot, frozenset(SPOT_PARAMETERS), "spot parameter")
        values += _numbers(spot, SPOT_PARAMETERS)
    return np.array(values, dtype=np.float64)


def vector_names(n_spots: int) -> Sequence[str]:
    """The name of each place in the vector. A spot's are like ``spot1_radius_deg``."""
    spots = [f"spot{n + 1}_{name}" for n in range(n_spots) for name in SPOT_PARAMETERS]
    return [*PARAMETERS, *CHOICES, *spots]
