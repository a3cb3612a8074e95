"""What the user decides about each parameter: its value or its prior."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from ..io.settings import Settings
from ..model.parameters import PARAMETERS, SPOT_PARAMETERS, Parameter

Pair = tuple[float, float]
KINDS = ("fixed", "uniform", "log_uniform", "isotropic", "normal", "split_normal", "parallax")


class Distribution(Settings):
    """A number fixes a parameter. Otherwise give one of these priors."""

    fixed: float | None = None
    """The value."""
    uniform: Pair | None = None
    """`[low, high]`"""
    log_uniform: Pair | None = None
    """`[low, high]`"""
    isotropic: Pair | None = None
    """`[low, high]` in degrees, uniform in the cosine."""
    normal: Pair | None = None
    """`[mean, sigma]`, cut off at the parameter's limits."""
    split_normal: tuple[float, float, float] | None = None
    """`[mode, sigma below, sigma above]`, cut off likewise."""
    parallax: Pair | None = None
    """`[parallax, sigma]` in mas, times the volume and the Galactic density of millisecond pulsars."""

    @model_validator(mode="after")
    def _is_one_proper_prior(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in KINDS) != 1:
            raise ValueError(f"give a number, or one of {', '.join(KINDS[1:])}")
        if self.range and self.range[0] >= self.range[1]:
            raise ValueError("the low end must be below the high end")
        if self.log_uniform and self.log_uniform[0] <= 0:
            raise ValueError("log_uniform needs a positive low end")
        if (peaked := self.normal or self.split_normal or self.parallax) and min(peaked[1:]) <= 0:
            raise ValueError("sigma must be positive")
        return self

    @property
    def range(self) -> Pair | None:
        return self.uniform or self.log_uniform or self.isotropic

    def is_a_turn(self, name: str) -> bool:
        """Whether the prior is uniform over exactly one period of a periodic parameter."""
        period = 360 if name.endswith("phi_deg") else 1 if name.endswith("phase_offset") else None
        return self.uniform is not None and self.uniform[1] - self.uniform[0] == period

    def check(self, name: str, limits: Parameter) -> None:
        if self.parallax and name != "distance_kpc":
            raise ValueError(f"{name}: only distance_kpc takes a parallax prior")
        if self.isotropic and name not in ("inclination_deg", "theta_deg"):
            raise ValueError(f"{name}: only inclination_deg and theta_deg take an isotropic prior")
        peak = self.normal or self.split_normal
        for value in self.range or (peak[:1] if peak else ()):
            if not limits.low <= value <= limits.high:
                raise ValueError(f"{name}: its prior reaches {value:g}, but it must be {limits}")
        if self.fixed is not None and not limits.allows(self.fixed):
            raise ValueError(f"{name} is {self.fixed:g}, but it must be {limits}")


def _short_form(prior: Distribution) -> Any:
    return prior.model_dump(mode="json", exclude_none=True) if prior.fixed is None else prior.fixed


Prior = Annotated[
    Distribution,
    BeforeValidator(
        lambda given: given if isinstance(given, Mapping | Distribution) else {"fixed": given}
    ),
    PlainSerializer(_short_form),
]

LIMITS = {
    **PARAMETERS,
    **SPOT_PARAMETERS,
    "pulsar_mass_msun": Parameter(0, 100, excludes_low=True),
    "phase_offset": Parameter(-1, 1),
    "third_light_ujy": Parameter(0, 1e12),
    "third_light_index": Parameter(-20, 20),
    "error_scale": Parameter(0.01, 100),
    "red_noise_mag": Parameter(0, 10),
    "red_noise_timescale_s": Parameter(0.1, 1e8),
}


class _Priors(Settings):
    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        for name, prior in self.priors().items():
            prior.check(name, LIMITS[name])
        return self

    def priors(self) -> dict[str, Distribution]:
        return {name: prior for name, prior in self if isinstance(prior, Distribution)}


def _default(**given: Any) -> Any:
    return Field(default_factory=lambda: Distribution(**given))


class Spot(_Priors):
    """A Gaussian spot. `{}` is the paper's hot spot."""

    temperature_k: Prior = _default(uniform=(0, 10000))
    """Added to the base temperature at its centre. Negative for a cold spot."""
    radius_deg: Prior = _default(uniform=(0, 90))
    """The Gaussian's sigma."""
    theta_deg: Prior = _default(isotropic=(0, 180))
    """Colatitude, from the pole that faces us."""
    phi_deg: Prior = _default(uniform=(-180, 180))
    """Longitude: 0 faces the pulsar, and negative values lead."""


class Parameters(_Priors):
    """Each is a number or a prior."""

    period_d: Prior | None = None
    """By default, the timing solution's."""
    inclination_deg: Prior = _default(isotropic=(0, 90))
    """Of the orbit."""
    k2_kms: Prior | None = None
    """The companion's centre-of-mass velocity. Uniform in 150-500, unless one of the next two is set."""
    mass_ratio: Prior | None = None
    """Pulsar over companion, in place of `k2_kms`."""
    pulsar_mass_msun: Prior | None = None
    """In place of `k2_kms`."""
    filling: Prior = _default(uniform=(0, 1))
    """The distance to the nose, over the distance to L1."""
    t_base_k: Prior = _default(uniform=(1300, 10000))
    """The pole's temperature without heating."""
    t_irr_k: Prior = _default(uniform=(1300, 10000))
    """The pulsar's heating, at the companion's centre."""
    distance_kpc: Prior
    """Required."""
    a_v: Prior = _default(fixed=0)
    """Interstellar extinction, in magnitudes."""
    beta: Prior = _default(fixed=0.08)
    """The exponent of gravity darkening."""
    metallicity: Prior = _default(fixed=0)
    """[M/H], from -1 to 0.5."""
    darkening: Literal["before", "after"] = "before"
    """Whether gravity darkening acts before or after the heating."""
    surface_area: Literal["exact", "icarus"] = "exact"
    """`icarus` leaves out the surface's tilt, to compare with fits made by Icarus."""
    spots: list[Spot] = Field([], max_length=20)
    """Any number of hot and cold spots."""
    diffusion: Prior = _default(fixed=0)
    """Kappa, in W/m2/K."""
    diffusion_index: Prior = _default(fixed=0)
    """Gamma: diffusion scales as (T / T_max)^Gamma."""
    wind: Prior = _default(fixed=0)
    """In W/m2/K. Positive carries heat to the leading side."""
    wind_width_deg: Prior | None = None
    """The sigma of a Gaussian wind about the equator. Without it, the wind is uniform."""
    phase_offset: Prior | None = None
    """Added to the data's phases, for an ephemeris that has drifted."""
    third_light_ujy: Prior | None = None
    """A steady extra source: its flux density at 550 nm, as observed."""
    third_light_index: Prior | None = None
    """Its flux density goes as frequency to this power. By default, 0."""

    @model_validator(mode="after")
    def _one_velocity_scale(self) -> Self:
        given = [n for n in ("k2_kms", "mass_ratio", "pulsar_mass_msun") if getattr(self, n)]
        if len(given) > 1:
            raise ValueError(f"{given[0]} and {given[1]} determine each other. Set one to null")
        if not given:
            self.k2_kms = Distribution(uniform=(150, 500))
        return self


class Epoch(_Priors):
    """Runs that share a state of the companion. Its parameters are named `<epoch>:<parameter>`.

    The irradiation, spots and transport are always its own, with the fit's priors unless set here.
    Any other of these keys that is set becomes its own too.
    """

    runs: list[str] = Field(min_length=1)
    """The names of its runs and light curves. `velocities` is in the first epoch unless listed."""
    t_irr_k: Prior | None = None
    spots: list[Spot] | None = Field(None, max_length=20)
    diffusion: Prior | None = None
    diffusion_index: Prior | None = None
    wind: Prior | None = None
    wind_width_deg: Prior | None = None
    t_base_k: Prior | None = None
    filling: Prior | None = None
    phase_offset: Prior | None = None
    third_light_ujy: Prior | None = None
    third_light_index: Prior | None = None


class Noise(_Priors):
    """The photometry's noise, beyond its stated errors."""

    error_scale: Prior | None = None
    """Multiplies the errors. Each band gets its own, named `error_scale_<band>`."""
    red_noise_mag: Prior | None = None
    """The rms of noise correlated in time, relative to the mean flux. Each band gets its own."""
    red_noise_timescale_s: Prior | None = None
    """The e-folding time of its correlation. By default, log-uniform in 60-10,000."""

    @model_validator(mode="after")
    def _red_noise_has_both(self) -> Self:
        if self.red_noise_timescale_s and not self.red_noise_mag:
            raise ValueError("red_noise_timescale_s needs red_noise_mag. Add it")
        if self.red_noise_mag and not self.red_noise_timescale_s:
            self.red_noise_timescale_s = Distribution(log_uniform=(60, 10_000))
        return self
