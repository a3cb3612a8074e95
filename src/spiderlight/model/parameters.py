"""The model's parameters, each declared once, and the vector that kernels read."""

import difflib
import math
from array import array
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class ModelError(ValueError):
    """The parameters describe no star that the model can compute. The message says why."""


@dataclass(frozen=True)
class Parameter:
    """All that is said of one quantity. The config's schema, the docs and every label use it.

    ``symbol`` is TeX, and ``unit`` is astropy's. ``default`` is what ``Model`` takes when the value
    is left out. ``prior`` is a fit's default, as in the config: without one, it holds the default.
    ``turn`` is the period of an angle or a phase.
    """

    title: str
    symbol: str = ""
    unit: str = ""
    meaning: str = ""
    _: KW_ONLY
    low: float = 0.0
    high: float = math.inf
    excludes_low: bool = False
    default: float | None = None
    prior: Mapping[str, tuple[float, float]] | None = None
    turn: float | None = None

    def allows(self, value: float) -> bool:
        return self.low < value <= self.high or (value == self.low and not self.excludes_low)

    def __str__(self) -> str:
        low = f"above {self.low:g}" if self.excludes_low else f"at least {self.low:g}"
        return f"{low} and at most {self.high:g}"


_positive = partial(Parameter, excludes_low=True)

# fmt: off
# In the order of the vector.
PARAMETERS = {
    "period_d": _positive(
        "Orbital period", "P", "d", "By default, the ephemeris's.", high=1e4),
    "inclination_deg": _positive(
        "Inclination", "i", "deg", "Of the orbit.", high=90, prior={"isotropic": (0, 90)}),
    "k2_kms": _positive(
        "Companion's velocity", "K_2", "km/s", "The amplitude of its centre of mass.", high=1e4),
    "mass_ratio": Parameter(
        "Mass ratio", "q", "", "Pulsar over companion.", low=0.01, high=1e5),
    "filling": _positive(
        "Filling factor", "f", "", "The distance to the nose, over the distance to L1.",
        high=1, prior={"uniform": (0, 1)}),
    "t_base_k": _positive(
        "Base temperature", "T_0", "K", "The pole's temperature without heating.",
        high=1e6, prior={"uniform": (1300, 10000)}),
    "t_irr_k": Parameter(
        "Irradiation temperature", r"T_\mathrm{irr}", "K",
        "The pulsar's heating, at the companion's centre.",
        high=1e6, prior={"uniform": (1300, 10000)}),
    "distance_kpc": _positive(
        "Distance", "d", "kpc", "A fit needs it if any band is calibrated.", high=1e6),
    "a_v": Parameter(
        "Extinction", "A_V", "mag", "By interstellar dust.", high=100, default=0.0),
    "beta": Parameter(
        "Gravity darkening", r"\beta", "", "The exponent of gravity in the temperature.",
        high=1, default=0.08),
    "metallicity": Parameter(
        "Metallicity", r"\mathrm{[M/H]}", "", "[M/H], from -1 to 0.5.",
        low=-1, high=0.5, default=0.0),
    "diffusion": Parameter(
        "Diffusion coefficient", r"\kappa", "W / (m2 K)", "Kappa, which spreads the heat.",
        high=1e12, default=0.0),
    "diffusion_index": Parameter(
        "Diffusion index", r"\Gamma", "", "Gamma: diffusion scales as (T / T_max)^Gamma.",
        low=-10, high=20, default=0.0),
    "wind": Parameter(
        "Wind strength", "v", "W / (m2 K)", "Positive carries heat to the leading side.",
        low=-1e12, high=1e12, default=0.0),
    "wind_width_deg": _positive(
        "Wind width", "w", "deg",
        "The sigma of a Gaussian wind about the equator. Without it, the wind is uniform.",
        default=math.inf),
    "r_v": Parameter(
        "Extinction law", "R_V", "", "A_V over E(B-V), from 2 to 6.", low=2, high=6, default=3.1),
}
SPOT_PARAMETERS = {
    "temperature_k": Parameter(
        "Spot temperature", r"\tau", "K",
        "Added to the base temperature at its centre. Negative for a cold spot.",
        low=-1e6, high=1e6, prior={"uniform": (0, 10000)}),
    "radius_deg": _positive(
        "Spot radius", r"\rho", "deg", "The Gaussian's sigma.",
        high=180, prior={"uniform": (0, 90)}),
    "theta_deg": Parameter(
        "Spot colatitude", r"\theta", "deg", "From the pole that faces us.",
        high=180, prior={"isotropic": (0, 180)}),
    "phi_deg": Parameter(
        "Spot longitude", r"\phi", "deg", "0 faces the pulsar, and negative values lead.",
        low=-720, high=720, prior={"uniform": (-180, 180)}, turn=360),
}
# What ``Model.derived`` gives.
DERIVED = {
    "filling_volume": Parameter(
        "Volume-averaged filling", r"f_\mathrm{VA}", "", "The volume radius over the full lobe's."),
    "k_eff_kms": Parameter(
        "Centre-of-light velocity", r"K_\mathrm{eff}", "km/s", "Its amplitude, in SDSS r."),
    "v_sin_i_kms": Parameter(
        "Rotational broadening", r"V \sin i", "km/s", "K1 + K2, times the volume radius."),
    "pulsar_mass_msun": _positive(
        "Pulsar mass", r"M_\mathrm{psr}", "solMass", "Tied to K2 and q by Kepler's third law.",
        high=100),
    "companion_mass_msun": Parameter(
        "Companion mass", r"M_\mathrm{c}", "solMass", "The pulsar's, over the mass ratio."),
    "t_day_k": Parameter(
        "Day temperature", r"T_\mathrm{day}", "K", "From the mean T^4 seen at phase 0.75."),
    "t_night_k": Parameter(
        "Night temperature", r"T_\mathrm{night}", "K", "From the mean T^4 seen at phase 0.25."),
    "eclipse_width": Parameter(
        "Pulsar eclipse, in orbits", r"\Delta\varphi_\mathrm{ecl}", "",
        "How long the companion hides the pulsar."),
    "companion_radius_rsun": Parameter(
        "Companion radius", r"R_\mathrm{c}", "solRad", "That of a sphere of the same volume."),
    "companion_density_g_cm3": Parameter(
        "Companion mean density", r"\bar\rho_\mathrm{c}", "g / cm3", "Its mass over its volume."),
    "companion_log_g": Parameter(
        "Companion log g", r"\log g", "", "Of GM / R^2 in cgs units, at that radius."),
    "separation_rsun": Parameter("Separation", "a", "solRad", "Between the two stars' centres."),
    "irradiating_luminosity_erg_s": Parameter(
        "Irradiating luminosity", r"L_\mathrm{irr}", "erg / s",
        "4 pi a^2 sigma T_irr^4: what heats the companion, if it shines equally all round."),
}
# fmt: on
# The first option is the default.
CHOICES: dict[str, tuple[str | bool, ...]] = {
    "darkening": ("before", "after"),
    "surface_area": ("exact", "icarus"),
    "extinction_by_temperature": (False, True),
    "boosting": (False, True),
    "light_travel": (False, True),
}

# Places in the vector. Four values for each spot follow them.
PERIOD, INCLINATION, K2, MASS_RATIO, FILLING, T_BASE, T_IRR, DISTANCE, A_V, BETA = range(10)
METALLICITY, DIFFUSION, DIFFUSION_INDEX, WIND, WIND_WIDTH, R_V = range(10, 16)
DARKEN_AFTER, ICARUS_AREA, DUST_BY_TEMPERATURE, BOOSTING, LIGHT_TRAVEL = range(16, 21)
# Programs may still pass vectors that have only these before the spots. A spare place after the
# choices keeps their lengths apart from ours.
_SHORT_VECTOR = [*range(R_V), DARKEN_AFTER, ICARUS_AREA]
SPOTS = LIGHT_TRAVEL + 2

MAPPINGS = dict, Mapping  # the first is far quicker to recognise


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """A message that offers the nearest right name."""
    known = sorted(known)
    nearest = difflib.get_close_matches(str(name), known, n=1, cutoff=0.5)
    remedy = f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(known)}"
    return f"unknown {kind} {name!r}: {remedy}"


def _number(name: str, value: Any, parameter: Parameter) -> float:
    if value is None:
        if parameter.default is None:
            raise ModelError(f"{name} is missing: give a value {parameter}")
        return parameter.default
    with suppress(TypeError, ValueError):
        if parameter.allows(value):
            return float(value)
    raise ModelError(f"{name} is {value!r}: it must be a number {parameter}")


class _Numbers:
    """Gets some parameters from a mapping, which may also have the ``others``."""

    def __init__(self, kind: str, wanted: Mapping[str, Parameter], *others: str) -> None:
        self._kind, self._wanted, self._others = kind, wanted, frozenset(others)
        self._required = frozenset(name for name, p in wanted.items() if p.default is None)
        self._defaults = array("d", [p.default or 0 for p in wanted.values()])
        self._places = {
            name: (place, math.nextafter(p.low, math.inf) if p.excludes_low else p.low, p.high)
            for place, (name, p) in enumerate(wanted.items())
        }

    def _carefully(self, given: Mapping[str, Any]) -> "array[float]":
        known = self._others.union(self._wanted)
        if unknown := set(given) - known:
            raise ModelError(unknown_name(self._kind, min(unknown, key=str), known))
        return array("d", [_number(name, given.get(name), p) for name, p in self._wanted.items()])

    def of(self, given: Mapping[str, Any]) -> "array[float]":
        """In one quick pass, if all is well."""
        values, places, others = self._defaults[:], self._places, self._others
        try:
            for name, value in given.items():
                if name not in others:
                    place, low, high = places[name]
                    if not low <= value <= high:
                        break
                    values[place] = value
            else:
                if given.keys() >= self._required:
                    return values
        except (KeyError, TypeError, ValueError, OverflowError):
            pass
        return self._carefully(given)


_STAR = _Numbers("parameter", PARAMETERS, *CHOICES, "spots")
_SPOT = _Numbers("spot parameter", SPOT_PARAMETERS)
_PLACES_OF_CHOICES = {name: place for place, name in enumerate(CHOICES, len(PARAMETERS))}
_CHOICE_NAMES = frozenset(CHOICES)
_OPTION_TYPES = str, bool, np.bool_
_NO_CHOICES = array("d", [0] * len(CHOICES) + [math.inf])  # and the spare place


def to_values(parameters: Mapping[str, Any]) -> "array[float]":
    """Check a mapping of parameters, and lay it out for the kernels."""
    values = _STAR.of(parameters) + _NO_CHOICES
    for name in _CHOICE_NAMES.intersection(parameters):
        choice, options = parameters[name], CHOICES[name]
        if not isinstance(choice, _OPTION_TYPES) or choice not in options:
            raise ModelError(f"{name} is {choice!r}: it must be {' or '.join(map(str, options))}")
        values[_PLACES_OF_CHOICES[name]] = options.index(choice)
    for spot in parameters.get("spots") or ():
        if not isinstance(spot, MAPPINGS):
            raise ModelError(f"spots must be a list of mappings of {', '.join(SPOT_PARAMETERS)}")
        values += _SPOT.of(spot)
    return values


def to_vector(parameters: Mapping[str, Any]) -> Array:
    return np.array(to_values(parameters))


def at_full_length(vectors: Array) -> Array:
    """Vectors, along the last axis, with the default in each place that they lack."""
    if (vectors.shape[-1] - len(_SHORT_VECTOR)) % len(SPOT_PARAMETERS):
        return vectors
    start = np.zeros((*vectors.shape[:-1], SPOTS))
    start[..., R_V] = PARAMETERS["r_v"].default
    start[..., _SHORT_VECTOR] = vectors[..., : len(_SHORT_VECTOR)]
    return np.concatenate([start, vectors[..., len(_SHORT_VECTOR) :]], axis=-1)


def glossary(parameters: Mapping[str, Parameter]) -> str:
    """Lines for a docstring."""
    return "".join(
        f"    {name}\n        {p.title}{f' ({p.unit})' * bool(p.unit)}. {p.meaning}\n"
        for name, p in parameters.items()
    )


def vector_names(n_spots: int) -> Sequence[str]:
    """The name of each place in the vector. A spot's are like ``spot1_radius_deg``."""
    spots = [f"spot{n + 1}_{name}" for n in range(n_spots) for name in SPOT_PARAMETERS]
    return [*PARAMETERS, *CHOICES, "", *spots]
