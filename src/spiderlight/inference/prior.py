"""The joint prior: independent distributions, times terms that couple the parameters."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from ..errors import InputError
from ..model import binary, roche
from ..model.atmosphere import Blackbody
from ..model.heating import BELOW_ZERO
from ..model.model import Model
from ..model.parameters import CHOICES, DIFFUSION, PARAMETERS, WIND, Array, vector_names
from ..orbit.ephemeris import Ephemeris
from .distributions import quantile_function
from .settings import LIMITS, Fit

Values = Mapping[str, Array]
_EDGE = 1e-12


class Prior:
    """Maps rows of the unit cube to values. ``names`` are the free parameters, in order."""

    def __init__(self, fit: Fit, ephemeris: Ephemeris) -> None:
        if ephemeris.projected_axis_lts is None:
            raise InputError(f"{ephemeris.path}: a fit needs the pulsar's orbit. Add A1")
        self.fit, self._axis_lts = fit, ephemeris.projected_axis_lts
        self.n_spots = len(fit.parameters.spots)
        priors = {name: (name, prior) for name, prior in fit.parameters.priors().items()}
        for n, spot in enumerate(fit.parameters.spots, 1):
            priors |= {f"spot{n}_{name}": (name, prior) for name, prior in spot.priors().items()}
        self.fixed = {"period_d": ephemeris.period_d}
        self.fixed |= {name: p.fixed for name, (_, p) in priors.items() if p.fixed is not None}
        self.distributions = {name: p for name, (_, p) in priors.items() if p.fixed is None}
        self.names = list(self.distributions)
        if not self.names:
            raise InputError("parameters: every one is fixed. Give at least one a prior")
        self._quantiles = [
            quantile_function(prior, LIMITS[priors[name][0]], ephemeris.star)
            for name, prior in self.distributions.items()
        ]
        self.periodic = np.array(
            [
                name.endswith("phi_deg") and prior.uniform is not None and np.ptp(prior.uniform) == 360
                for name, prior in self.distributions.items()
            ]
        )

    def values(self, cube: Array) -> dict[str, Array]:
        """The free and fixed parameters, and the masses and velocities that follow from them."""
        cube = np.clip(cube, _EDGE, 1 - _EDGE)
        v = {name: np.full(len(cube), value) for name, value in self.fixed.items()}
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
        return v

    def vectors(self, values: Values) -> Array:
        """The model's parameter vectors."""
        constants = {"wind_width_deg": np.inf}
        constants |= {n: options.index(getattr(self.fit.parameters, n)) for n, options in CHOICES.items()}
        names = vector_names(self.n_spots)
        vectors = np.empty((len(values["filling"]), len(names)))
        for column, name in enumerate(names):
            vectors[:, column] = values[name] if name in values else constants[name]
        return vectors

    def limits_met(self, values: Values, vectors: Array) -> dict[str, NDArray[np.bool_]]:
        """For each limit on a derived value, the rows that keep to it."""
        fit, met = self.fit, {}
        if fit.pulsar_eclipse != "unknown" or "eclipse_width" in fit.limits:
            values = {**values, "eclipse_width": roche.eclipse_widths(vectors)}
        if fit.pulsar_eclipse != "unknown":
            met["pulsar_eclipse"] = (values["eclipse_width"] > 0) == (fit.pulsar_eclipse == "present")
        for name, (low, high) in ({"mass_ratio": PARAMETERS["mass_ratio"][:2]} | fit.limits).items():
            met[name] = (values[name] >= low) & (values[name] <= high)
        return met

    def ln_coupling(self, values: Values, vectors: Array) -> Array:
        """The coupling terms, not normalised. The model itself rules out T_base <= 0."""
        fit, allowed = self.fit, np.all(list(self.limits_met(values, vectors).values()), axis=0)
        ln_weight = np.where(allowed & (values["inclination_deg"] > 0), 0.0, -np.inf)
        for n in range(1, self.n_spots + 1) if fit.spot_intensity_sigma else ():
            radius = np.radians(values[f"spot{n}_radius_deg"])
            intensity = values[f"spot{n}_temperature_k"] ** 4 * radius**2
            ln_weight -= 0.5 * (intensity / fit.spot_intensity_sigma) ** 2
        return ln_weight

    def coupling(self, cube: Array) -> Array:
        """The whole coupling term, from 0 to 1."""
        values = self.values(cube)
        vectors = self.vectors(values)
        weights = np.exp(self.ln_coupling(values, vectors))
        cold = np.zeros(len(cube), bool)
        for n in range(1, self.n_spots + 1):
            cold |= (values[f"spot{n}_temperature_k"] < 0) & (weights > 1e-9)
        if cold.any():
            vectors[:, [DIFFUSION, WIND]] = 0
            status = Model([Blackbody(500)]).observe_vectors(vectors[cold], np.empty(0), 0).status
            weights[cold] *= status != BELOW_ZERO
        return weights

    def normalisation(self) -> tuple[float, float]:
        """The logarithm of the coupling term's mean, and its error."""
        sobol = qmc.Sobol(len(self.names), rng=0)
        weights = self.coupling(sobol.random(2**15))
        while weights.sum() < 4000 and weights.size < 2**22:
            more = [self.coupling(sobol.random(2**15)) for _ in range(weights.size // 2**15)]
            weights = np.concatenate([weights, *more])
        if weights.sum() < 20:
            raise InputError(
                "the priors contradict the limits, the eclipse or the spot's intensity: "
                "next to nothing is allowed. Widen one of them"
            )
        return float(np.log(weights.mean())), float(weights.std() / weights.mean() / weights.size**0.5)

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Rows of the unit cube that follow the whole prior."""
        kept = np.empty((0, len(self.names)))
        while len(kept) < n:
            cube = rng.random((max(n, 4096), len(self.names)))
            kept = np.concatenate([kept, cube[rng.random(len(cube)) < self.coupling(cube)]])
        return kept[:n]
