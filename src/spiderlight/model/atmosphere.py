"""Passbands, and the intensity that a cell sends into them.

A band's intensity is the Planck function at its pivot wavelength times the sum of
c_k mu^(k/2). Only the c_k are tabulated. They vary slowly, and holding them constant beyond the
table continues it by blackbody ratios.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy import uint64
from scipy.interpolate import CubicSpline

from .jit import kernel
from .parameters import PARAMETERS, Array, ModelError, unknown_name
from .roche import AREA, LN_GRAVITY, Single
from .vector_math import exp, f32, log

HC_OVER_K_NM_K = 1.438776877e7
TWO_HC_JY_NM3 = 3.972891714e28  # B_nu in Jy/sr is this / wavelength^3 / (e^x - 1)

# Splines through the shipped nodes are sampled this finely, and kernels interpolate linearly.
LN_T_START, LN_T_STEP, N_TEMPERATURES = 7.55, 0.004, 512
LOG_G_START, LOG_G_STEP, N_GRAVITIES = 2.0, 0.1, 37
METAL_START, METAL_STEP, N_METALLICITIES = PARAMETERS["metallicity"].low, 0.05, 31
# Beyond the last node, trends level off over these widths.
_LN_T_TAPER, _LOG_G_TAPER = 0.04, 0.1


@dataclass(frozen=True)
class Blackbody:
    """A monochromatic band with I = B_nu(T) (1 - u (1 - mu)) / (1 - u/3).

    Parameters
    ----------
    wavelength_nm : float
        From 100 to 10,000.
    limb_darkening : float, optional
        The linear coefficient u, from 0 to 1.
    extinction : float, optional
        A / A_V. By default it is interpolated between the tabulated bands.

    Examples
    --------
    >>> model = Model([Blackbody(550, limb_darkening=0.6)])
    """

    wavelength_nm: float
    limb_darkening: float = 0.0
    extinction: float | None = None

    def __post_init__(self) -> None:
        if not 100 <= self.wavelength_nm <= 10_000:
            raise ModelError(f"wavelength_nm is {self.wavelength_nm}: it must be 100 to 10000")
        if not 0 <= self.limb_darkening <= 1:
            raise ModelError(f"limb_darkening is {self.limb_darkening}: it must be 0 to 1")


Band = str | Blackbody


@cache
def shipped_table() -> dict[str, Any]:
    with np.load(Path(__file__).parent / "data" / "atmospheres.npz") as file:
        return dict(file)


def band_names() -> list[str]:
    return shipped_table()["bands"].tolist()


def wavelength_and_extinction(band: Band) -> tuple[float, float]:
    table = shipped_table()
    if isinstance(band, Blackbody):
        if band.extinction is not None:
            return band.wavelength_nm, band.extinction
        known = [band_names().index(name) for name in ("u", "g", "r", "i", "z", "J", "H", "Ks")]
        ln_nm, ln_ratio = np.log(table["wavelength_nm"][known]), np.log(table["extinction"][known])
        ratio = np.exp(_extended(ln_nm, ln_ratio, np.log([band.wavelength_nm]), 0, taper=1.0))
        return band.wavelength_nm, float(ratio[0])
    if band not in band_names():
        raise ModelError(unknown_name("band", band, band_names()))
    index = band_names().index(band)
    return float(table["wavelength_nm"][index]), float(table["extinction"][index])


def _extended(nodes: Array, values: Array, x: Array, axis: int, taper: float) -> Array:
    """A cubic spline that levels off beyond its nodes, with a continuous slope."""
    spline = CubicSpline(nodes, np.moveaxis(values, axis, 0), bc_type="natural")
    inside = np.clip(x, nodes[0], nodes[-1])
    beyond = (taper * np.tanh((x - inside) / taper)).reshape(-1, *[1] * (values.ndim - 1))
    return np.moveaxis(spline(inside) + beyond * spline(inside, 1), 0, axis)


def coefficients(band: Band, metallicity: float, ln_t: Array, log_g: Array) -> Array:
    """The c_k on a grid, shaped (temperatures, gravities, 5)."""
    if isinstance(band, Blackbody):
        u = band.limb_darkening
        law = np.array([1 - u, 0, u, 0, 0]) / (1 - u / 3)
        return np.broadcast_to(law, (len(ln_t), len(log_g), 5))
    table, index = shipped_table(), band_names().index(band)
    nm, kelvin = float(table["wavelength_nm"][index]), table["temperature_k"]
    planck = TWO_HC_JY_NM3 / nm**3 / np.expm1(HC_OVER_K_NM_K / (nm * kelvin))
    ln_ratio = table["ln_flux_jy"][index] - np.log(np.pi * planck)[:, None]
    values = np.concatenate([ln_ratio[..., None], table["limb"][index]], axis=-1)
    values = CubicSpline(table["metallicity"], values)(metallicity)
    values = _extended(table["log_g"], values, log_g, 1, _LOG_G_TAPER)
    values = _extended(np.log(kelvin), values, ln_t, 0, _LN_T_TAPER)
    # Some laws dip below zero at the very limb. A multiple of (1 - sqrt(mu))^4 lifts just that.
    lift = np.maximum(-values[..., 1:2], 0) * np.array([1, -4, 6, -4, 1])
    return np.exp(values[..., :1]) * (values[..., 1:] + lift)


class Atmosphere:
    """The lookup table of some bands. Each metallicity's plane is filled when first needed."""

    def __init__(self, bands: Sequence[Band]) -> None:
        self.bands = bands
        self.constants = np.array([wavelength_and_extinction(band) for band in bands])
        shape = (N_METALLICITIES, len(bands), N_TEMPERATURES * N_GRAVITIES * 5)
        self.table = np.zeros(shape, np.float32)
        self._filled: set[int] = set()
        self._ready: set[float] = set()

    def prepare(self, metallicities: Sequence[float]) -> None:
        if self._ready.issuperset(metallicities):
            return
        for metallicity in set(metallicities):
            place = round((metallicity - METAL_START) / METAL_STEP, 6)
            for plane in {int(place), -int(-place // 1)} - self._filled:
                self._fill(plane)
        self._ready = set(metallicities)

    def _fill(self, plane: int) -> None:
        ln_t = LN_T_START + LN_T_STEP * np.arange(N_TEMPERATURES)
        log_g = LOG_G_START + LOG_G_STEP * np.arange(N_GRAVITIES)
        metallicity = METAL_START + METAL_STEP * plane
        self.table[plane] = [coefficients(b, metallicity, ln_t, log_g).ravel() for b in self.bands]
        self._filled.add(plane)


@kernel
def locate(temperature: Single, cells: Single, log_g_pole: float) -> tuple[Any, Single]:
    """Each cell's offset in a plane of the table, and its fractional steps in ln T and log g."""
    offsets = np.empty(temperature.size, np.uint32)
    fractions = np.empty((2, temperature.size), np.float32)
    pole = f32((log_g_pole - LOG_G_START) / LOG_G_STEP)
    for k in range(temperature.size):
        t = log(temperature[k] * f32(np.exp(-LN_T_START))) * f32(1 / LN_T_STEP)
        g = pole + cells[LN_GRAVITY, k] * f32(1 / (np.log(10) * LOG_G_STEP))
        t = min(t, f32(N_TEMPERATURES - 2)) if t > 0 else f32(0)
        g = min(g, f32(N_GRAVITIES - 2)) if g > 0 else f32(0)
        offsets[k] = np.int32((np.floor(t) * f32(N_GRAVITIES) + np.floor(g)) * f32(5))
        fractions[0, k], fractions[1, k] = t - np.floor(t), g - np.floor(g)
    return offsets, fractions


@kernel
def planck_weights(temperature: Single, cells: Single, nm: float) -> tuple[Single, float]:
    """Area times the Planck function, as weights near 1 and their unit in Jy/sr."""
    scale_k = f32(HC_OVER_K_NM_K / nm)
    total = f32(0)
    for k in range(temperature.size):
        total += temperature[k] * temperature[k]
    # Near enough to the hot cells' exponent for them to stay within single precision.
    shift = min(scale_k / np.sqrt(total / f32(temperature.size)), f32(50))
    unshift = f32(np.exp(-np.float64(shift)))
    weights = np.empty(temperature.size, np.float32)
    for k in range(temperature.size):
        wien = exp(shift - scale_k / temperature[k])
        weights[k] = cells[AREA, k] * wien / (f32(1) - max(wien * unshift, f32(1e-20)))
    return weights, np.exp(-np.float64(shift)) * TWO_HC_JY_NM3 / nm**3


@kernel
def add_emission(
    emission: Single, plane: Single, offsets: Any, fractions: Single, weights: Single, share: float
) -> None:
    """Add a share of the weighted c_k, from one plane of the table, to each cell."""
    for k in range(weights.size):
        t, g, weight = fractions[0, k], fractions[1, k], f32(share) * weights[k]
        cool, hot = weight - weight * t, weight * t
        for c in range(5):
            at = uint64(offsets[k]) + uint64(c)
            emission[c, k] += (
                (cool - cool * g) * plane[at]
                + (cool * g) * plane[at + uint64(5)]
                + (hot - hot * g) * plane[at + uint64(5 * N_GRAVITIES)]
                + (hot * g) * plane[at + uint64(5 * N_GRAVITIES + 5)]
            )
