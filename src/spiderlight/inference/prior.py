"""The joint prior: independent distributions, times terms that couple the parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from ..errors import InputError
from ..model import binary, roche
from ..model.atmosphere import Blackbody
from ..model.heating import BELOW_ZERO
from ..model.model import Model
from ..model.parameters import CHOICES, DIFFUSION, PARAMETERS, SPOTS, WIND, Array, vector_names
from ..orbit.ephemeris import Ephemeris
from .distributions import quantile_function
from .parameters import meaning_of
from .prior_settings import OWN_IN_EACH_EPOCH, Distribution, Spot
from .settings import Fit

_EDGE = 1e-12


def prefixes(fit: Fit) -> list[str]:
    """What each epoch's own parameters start with."""
    return [f"{name}:" for name in fit.epochs] or [""]


@dataclass
class Points:
    """Many sets of parameters: by name, and as the model's vectors for each epoch's prefix."""

    values: dict[str, Array]
    vectors: dict[str, Array]

    def __getitem__(self, rows: Any) -> "Points":
        return Points(
            *({k: v[rows] for k, v in part.items()} for part in (self.values, self.vectors))
        )

    def get(self, name: str, prefix: str = "", default: Any = None) -> Any:
        """An epoch's own value, or else the shared one."""
        return self.values.get(prefix + name, self.values.get(name, default))

    @property
    def first(self) -> Array:
        """The first epoch's vectors."""
        return next(iter(self.vectors.values()))


def _spots(fit: Fit) -> dict[str, list[Spot]]:
    own = [epoch.spots for epoch in fit.epochs.values()] or [None]
    return {
        p: fit.parameters.spots if s is None else s for p, s in zip(prefixes(fit), own, strict=True)
    }


def _priors(fit: Fit, bands: Sequence[str]) -> Iterator[tuple[str, Distribution]]:
    """Each parameter's name, and its prior."""
    shared = fit.parameters.priors()
    epochs = [
        {name: shared[name] for name in OWN_IN_EACH_EPOCH if name in shared} | epoch.priors()
        for epoch in fit.epochs.values()
    ]
    for name, prior in shared.items():
        if not epochs or not all(name in own for own in epochs):
            yield name, prior
    for (prefix, spots), own in zip(_spots(fit).items(), epochs or [{}], strict=True):
        yield from ((prefix + name, prior) for name, prior in own.items())
        for n, spot in enumerate(spots, 1):
            yield from ((f"{prefix}spot{n}_{name}", p) for name, p in spot.priors().items())
    for name, prior in fit.noise.priors().items():
        yield from ((own, prior) for own in dict.fromkeys(map(name.format, bands)))


class Prior:
    """Maps rows of the unit cube to points. ``names`` are the free parameters, in order."""

    def __init__(self, fit: Fit, ephemeris: Ephemeris, bands: Sequence[str] = ()) -> None:
        if ephemeris.projected_axis_lts is None:
            raise InputError(f"{ephemeris.path}: a fit needs the pulsar's orbit. Add A1")
        self.fit, self._axis_lts = fit, ephemeris.projected_axis_lts
        self._layouts = {prefix: vector_names(len(spots)) for prefix, spots in _spots(fit).items()}
        self._constants = {
            n: options.index(getattr(fit.parameters, n)) for n, options in CHOICES.items()
        }
        self._fixed, self.distributions, self._quantiles = {"period_d": ephemeris.period_d}, {}, []
        for name, prior in _priors(fit, bands):
            if prior.fixed is None:
                self.distributions[name] = prior
                parameter = meaning_of(name).parameter
                self._quantiles.append(quantile_function(prior, parameter, ephemeris.star))
            else:
                self._fixed[name] = prior.fixed
        self.names = list(self.distributions)
        if not self.names:
            raise InputError("parameters: every one is fixed. Give at least one a prior")
        self.periodic = np.array(
            [p.is_a_turn(meaning_of(name).parameter) for name, p in self.distributions.items()]
        )
        self.bounded = np.array([p.range is not None for p in self.distributions.values()])

    def points(self, cube: Array) -> Points:
        """The free and fixed parameters, and the masses and velocities that follow from them."""
        cube = np.clip(cube, _EDGE, 1 - _EDGE)
        v = {name: np.full(len(cube), value) for name, value in self._fixed.items()}
        v |= {n: f(u) for n, f, u in zip(self.names, self._quantiles, cube.T, strict=True)}
        period, inclination = v["period_d"], v["inclination_deg"]
        k1 = binary.pulsar_speed_kms(period, self._axis_lts)
        if "pulsar_mass_msun" in v:
            v["mass_ratio"] = binary.mass_ratio_for(v["pulsar_mass_msun"], period, k1, inclination)
        if "k2_kms" in v:
            v["mass_ratio"] = v["k2_kms"] / k1
        v.setdefault("k2_kms", v["mass_ratio"] * k1)
        companion = binary.companion_mass_msun(period, v["k2_kms"], v["mass_ratio"], inclination)
        v["companion_mass_msun"] = companion
        v.setdefault("pulsar_mass_msun", companion * v["mass_ratio"])

        points = Points(v, {})
        for prefix, names in self._layouts.items():
            vectors = points.vectors[prefix] = np.empty((len(cube), len(names)))
            for column, name in enumerate(names):
                vectors[:, column] = points.get(name, prefix, self._constants.get(name, np.inf))
        return points

    def limits_met(self, points: Points) -> dict[str, NDArray[np.bool_]]:
        """For each limit on a derived value, the rows that keep to it in every epoch."""
        fit, values, met = self.fit, points.values, {}
        if fit.pulsar_eclipse != "unknown" or "eclipse_width" in fit.limits:
            widths = np.array(
                [roche.eclipse_widths(vectors) for vectors in points.vectors.values()]
            )
            values = values | {"eclipse_width": widths}
        if fit.pulsar_eclipse != "unknown":
            met["pulsar_eclipse"] = np.all(
                (widths > 0) == (fit.pulsar_eclipse == "present"), axis=0
            )
        q = PARAMETERS["mass_ratio"]
        for name, (low, high) in ({"mass_ratio": (q.low, q.high)} | fit.limits).items():
            met[name] = np.atleast_2d((values[name] >= low) & (values[name] <= high)).all(axis=0)
        return met

    def ln_coupling(self, points: Points) -> Array:
        """The coupling terms, not normalised. The model itself rules out T_base <= 0."""
        allowed = np.all(
            [*self.limits_met(points).values(), points.values["inclination_deg"] > 0], axis=0
        )
        return np.where(allowed, -0.5 * np.sum(self.spot_pulls(points) ** 2, axis=1), -np.inf)

    def spot_pulls(self, points: Points) -> Array:
        """Each spot's intensity, in units of its prior's width."""
        spots = np.hstack([vectors[:, SPOTS:] for vectors in points.vectors.values()])
        intensity = spots[:, ::4] ** 4 * np.radians(spots[:, 1::4]) ** 2
        return intensity / (self.fit.spot_intensity_sigma or np.inf)

    def coupling(self, cube: Array) -> Array:
        """The whole coupling term, from 0 to 1."""
        points = self.points(cube)
        ln_weights = self.ln_coupling(points)
        for vectors in points.vectors.values():
            cold = np.flatnonzero(np.any(vectors[:, SPOTS::4] < 0, axis=1) & (ln_weights > -20))
            if cold.size:
                vectors[:, [DIFFUSION, WIND]] = 0
                seen = Model([Blackbody(500)]).observe_vectors(vectors[cold], np.empty(0), 0)
                ln_weights[cold[seen.status == BELOW_ZERO]] = -np.inf
        return np.exp(ln_weights)

    def normalisation(self) -> tuple[float, float]:
        """The logarithm of the coupling term's mean, and its error."""
        sobol = qmc.Sobol(len(self.names), rng=0)
        weights = self.coupling(sobol.random(2**15))
        while weights.sum() < 4000 and weights.size < 2**22:
            more = [self.coupling(sobol.random(2**15)) for _ in range(weights.size // 2**15)]
            weights = np.concatenate([weights, *more])
        if weights.sum() < 1e-5 * weights.size:
            raise InputError(
                "the priors contradict the limits, the eclipse or the spot's intensity: "
                "next to nothing is allowed. Widen one of them"
            )
        return float(np.log(weights.mean())), float(
            weights.std() / weights.mean() / weights.size**0.5
        )

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Rows of the unit cube that follow the whole prior: n, or fewer if it is very restricted."""
        kept = np.empty((0, len(self.names)))
        for _ in range(400):
            cube = rng.random((8192, len(self.names)))
            kept = np.concatenate([kept, cube[rng.random(len(cube)) < self.coupling(cube)]])
            if len(kept) >= n:
                break
        return kept[:n]
