"""What each quantity is called, in plain text and in mathematics."""

import re
from typing import NamedTuple


class Label(NamedTuple):
    """``symbol`` and ``tex_unit`` are our own TeX. ``text`` may hold a user's words."""

    text: str
    symbol: str = ""
    unit: str = ""

    @property
    def tex_unit(self) -> str:
        return _TEX_UNITS.get(self.unit, self.unit)

    @property
    def plain(self) -> str:
        unit = {"solMass": "Msun", "solRad": "Rsun", "W / (m2 K)": "W/m2/K"}.get(
            self.unit, self.unit
        )
        return self.text + (f" ({unit})" if unit else "")

    @property
    def axis(self) -> str:
        name = f"${self.symbol}$" if self.symbol else literal(self.text)
        return name + (f" ({self.tex_unit})" if self.unit else "")


_TEX_UNITS = {
    "km/s": "km s$^{-1}$",
    "solMass": r"M$_\odot$",
    "W / (m2 K)": "W m$^{-2}$ K$^{-1}$",
    "solRad": r"R$_\odot$",
    "uJy": r"$\mu$Jy",
}

# In the order of a table's rows.
LABELS = {
    "inclination_deg": Label("Inclination", "i", "deg"),
    "mass_ratio": Label("Mass ratio", "q"),
    "k2_kms": Label("Companion's velocity", "K_2", "km/s"),
    "filling": Label("Filling factor", "f"),
    "t_base_k": Label("Base temperature", "T_0", "K"),
    "t_irr_k": Label("Irradiation temperature", r"T_\mathrm{irr}", "K"),
    "spot_temperature_k": Label("Spot temperature", r"\tau", "K"),
    "spot_radius_deg": Label("Spot radius", r"\rho", "deg"),
    "spot_theta_deg": Label("Spot colatitude", r"\theta", "deg"),
    "spot_phi_deg": Label("Spot longitude", r"\phi", "deg"),
    "diffusion": Label("Diffusion coefficient", r"\kappa", "W / (m2 K)"),
    "diffusion_index": Label("Diffusion index", r"\Gamma"),
    "wind": Label("Wind strength", "v", "W / (m2 K)"),
    "wind_width_deg": Label("Wind width", "w", "deg"),
    "distance_kpc": Label("Distance", "d", "kpc"),
    "a_v": Label("Extinction", "A_V", "mag"),
    "metallicity": Label("Metallicity", r"\mathrm{[M/H]}"),
    "beta": Label("Gravity darkening", r"\beta"),
    "period_d": Label("Orbital period", "P", "d"),
    "phase_offset": Label("Phase offset", r"\Delta\varphi"),
    "third_light_ujy": Label("Third light at 550 nm", "F_3", "uJy"),
    "third_light_index": Label("Third light's index", r"\alpha"),
    "systemic_velocity_kms": Label("Systemic velocity", r"\gamma", "km/s"),
    "filling_volume": Label("Volume-averaged filling", r"f_\mathrm{VA}"),
    "k_eff_kms": Label("Centre-of-light velocity", r"K_\mathrm{eff}", "km/s"),
    "v_sin_i_kms": Label("Rotational broadening", r"V \sin i", "km/s"),
    "pulsar_mass_msun": Label("Pulsar mass", r"M_\mathrm{psr}", "solMass"),
    "companion_mass_msun": Label("Companion mass", r"M_\mathrm{c}", "solMass"),
    "t_day_k": Label("Day temperature", r"T_\mathrm{day}", "K"),
    "t_night_k": Label("Night temperature", r"T_\mathrm{night}", "K"),
    "eclipse_width": Label("Pulsar eclipse, in orbits", r"\Delta\varphi_\mathrm{ecl}"),
    "reduced_chi2": Label("Reduced chi-squared", r"\chi^2_\nu"),
    "ln_z": Label("Log evidence", r"\ln Z"),
}


def literal(text: str) -> str:
    """Text that Matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def titled(*parts: str) -> str:
    return ": ".join(filter(None, parts))


def _parts(name: str) -> tuple[str, str, str]:
    """'spot2_phi_deg' becomes ('', 'spot_phi_deg', '2'). The first part is an epoch."""
    epoch, _, own = name.rpartition(":")
    spot = re.fullmatch(r"spot(\d+)(_.*)", own)
    return (epoch, "spot" + spot[2], spot[1]) if spot else (epoch, own, "")


def label(name: str) -> Label:
    epoch, key, number = _parts(name)
    if key not in LABELS:
        unit = (
            {"mag": "mag", "s": "s"}.get(name.rpartition("_")[2], "")
            if "scale_" not in name
            else ""
        )
        words = name.removesuffix(f"_{unit}" if unit else "")
        for prefix in ("offset_", "error_scale_", "red_noise_timescale", "red_noise_"):
            if words.startswith(prefix):
                return Label(
                    f"{prefix.replace('_', ' ').capitalize()}{words[len(prefix) :]}", "", unit
                )
        return Label(name)
    text, symbol, unit = LABELS[key]
    if number not in ("", "1"):
        text, symbol = text.replace("Spot", f"Spot {number}"), f"{symbol}_{{{number}}}"
    return Label(f"{text}, {epoch}", "", unit) if epoch else Label(text, symbol, unit)


def row_order(name: str) -> tuple[int, str, str, int]:
    epoch, key, number = _parts(name)
    order = list(LABELS)
    place = order.index(key) if key in LABELS else len(order) - 3
    return (
        (order.index("spot_temperature_k") if number else place),
        epoch,
        number,
        place + (key not in LABELS),
    )
