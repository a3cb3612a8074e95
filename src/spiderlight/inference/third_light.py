"""Steady light in the aperture: a power law, a star, or a share of each band."""

from functools import cache

import numpy as np

from ..model import atmosphere
from ..model.binary import KPC_KM
from ..model.parameters import A_V, DISTANCE, Array
from .parameters import OBSERVING
from .prior import Points

POWER_LAW_NM = 550.0
SUN_RADIUS_KM = 695_700.0
_DWARF_LOG_G = 4.5


@cache
def _ln_surface_flux_jy(band: str) -> tuple[Array, Array]:
    """ln T, and the logarithm of the flux density that leaves a dwarf's surface."""
    limits = OBSERVING["third_star_temperature_k"]
    ln_t = np.linspace(np.log(limits.low), np.log(limits.high), 2000)
    nm = atmosphere.wavelength_and_extinction(band)[0]
    planck = (
        atmosphere.TWO_HC_JY_NM3 / nm**3 / np.expm1(atmosphere.HC_OVER_K_NM_K / nm / np.exp(ln_t))
    )
    laws = atmosphere.coefficients(band, 0.0, ln_t, np.array([_DWARF_LOG_G]))[:, 0]
    over_the_disc = 2 * np.pi / (np.arange(laws.shape[1]) / 2 + 2)
    return ln_t, np.log(planck * (laws @ over_the_disc))


def sources_jy(band: str, points: Points, prefix: str) -> Array:
    """The power law and the star, as observed."""
    (nm, extinction), p = atmosphere.wavelength_and_extinction(band), points.first
    total = np.zeros(len(p))
    if (flux_ujy := points.get("third_light_ujy", prefix)) is not None:
        index = points.get("third_light_index", prefix, 0.0)
        total += 1e-6 * flux_ujy * (POWER_LAW_NM / nm) ** index
    if (kelvin := points.get("third_star_temperature_k")) is not None:
        angle = points.get("third_star_radius_rsun") * SUN_RADIUS_KM / (p[:, DISTANCE] * KPC_KM)
        surface_jy = np.exp(np.interp(np.log(kelvin), *_ln_surface_flux_jy(band)))
        total += surface_jy * angle**2 * 10 ** (-0.4 * extinction * p[:, A_V])
    return total


def share_jy(band: str, points: Points, rest: Array) -> Array:
    """The light that makes up the band's share, beside the curves of all the ``rest``."""
    share = points.get(f"third_light_{band}", default=0.0)
    return share / (1 - share) * rest.mean(axis=1)
