"""Kepler's laws for a circular orbit. Everything here takes numbers or arrays."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

DAY_S = 86400.0
GM_SUN_KM3_S2 = 1.3271244e11
KPC_KM = 3.0856775814913673e16
LIGHT_SPEED_KMS = 299792.458


@register_jitable
def relative_speed_kms(k2_kms: Any, mass_ratio: Any, inclination_deg: Any) -> Any:
    return k2_kms * (1 + 1 / mass_ratio) / np.sin(np.radians(inclination_deg))


@register_jitable
def separation_km(speed_kms: Any, period_d: Any) -> Any:
    return speed_kms * period_d * DAY_S / (2 * np.pi)


def companion_mass_msun(period_d: Any, k2_kms: Any, mass_ratio: Any, inclination_deg: Any) -> Any:
    speed = relative_speed_kms(k2_kms, mass_ratio, inclination_deg)
    return speed**2 * separation_km(speed, period_d) / (GM_SUN_KM3_S2 * (1 + mass_ratio))


def pulsar_speed_kms(period_d: Any, projected_axis_lts: Any) -> Any:
    """K1, from the pulsar's projected semi-major axis."""
    return 2 * np.pi * LIGHT_SPEED_KMS * projected_axis_lts / (period_d * DAY_S)


def mass_in_mass_functions(mass_msun: Any, period_d: Any, k_kms: Any, inclination_deg: Any) -> Any:
    """M sin^3 i / f, with f the mass function of a velocity amplitude.

    For the pulsar's mass it is q (1 + q)^2 with K1, and (1 + 1 / q)^2 with K2.
    """
    speed = k_kms / np.sin(np.radians(inclination_deg))
    return mass_msun * GM_SUN_KM3_S2 / (speed**2 * separation_km(speed, period_d))


def mass_ratio_for(pulsar_mass_msun: Any, period_d: Any, k1_kms: Any, inclination_deg: Any) -> Any:
    target = mass_in_mass_functions(pulsar_mass_msun, period_d, k1_kms, inclination_deg)
    return 4 / 3 * np.sinh(np.arccosh(1 + 13.5 * target) / 6) ** 2
