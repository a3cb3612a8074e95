"""Catalogue magnitudes of comparison stars."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError, quoted
from ...io.columns import Columns, read_columns
from ...io.types import Array
from ..bands import colour_terms, is_magnitude, magnitude_column, standard_band
from ..curves.headings import plain

DEFAULT_ERROR_MAG = 0.02
_ROLES = {
    "aperture": ("aperture", "ap", "aper", "star", "label", "id"),
    "ccd": ("ccd",),
    "band": ("band", "filter"),
    "mag": ("mag", "magnitude"),
    "mag_err": ("mag_err", "magerr", "e_mag", "mag_error", "err", "error"),
}


def relative_remedy(band: str) -> str:
    """What to tell a user whose band cannot be calibrated."""
    return (
        f"To leave it relative, set calibration_error_mag: {{{band}: free}} in a fit, or "
        "relative_bands"
    )


def _role(name: str) -> str | None:
    return next((role for role, names in _ROLES.items() if plain(name) in names), None)


def _labels(table: Columns, name: str) -> list[str]:
    return [re.sub(r"[.,]0+$", "", label) for label in table.text(name)]


@dataclass
class Catalogue:
    """Magnitudes and errors, by (CCD or "", aperture, band)."""

    path: Path
    entries: dict[tuple[str, str, str], tuple[float, float]]

    def _listed(self, ccd: str, apertures: list[str], band: str) -> Array:
        absent = (np.nan, np.nan)
        found = [
            self.entries.get((ccd, label, band), self.entries.get(("", label, band), absent))
            for label in apertures
        ]
        return np.array(found).T

    def _listed_or_predicted(
        self, ccd: str, apertures: list[str], band: str
    ) -> tuple[Array, Array]:
        mag, error = self._listed(ccd, apertures, band)
        terms = dict(colour_terms().get(band, {}))
        if np.isnan(mag).all() and terms:
            mag, variance = terms.pop("constant"), 0.0
            for sdss, weight in terms.items():
                listed, listed_error = self._listed(ccd, apertures, sdss)
                mag, variance = mag + weight * listed, variance + (weight * listed_error) ** 2
            error = np.sqrt(variance)
        return mag, error

    def covers(self, ccd: str, apertures: list[str], band: str) -> bool:
        """Whether any of these stars has a magnitude in the band, listed or predicted."""
        return not np.isnan(self._listed_or_predicted(ccd, apertures, band)[0]).all()

    def magnitudes(self, ccd: str, apertures: list[str], band: str) -> tuple[Array, Array]:
        """NaN for unlisted stars. An ULTRACAM band that is not listed is predicted from SDSS."""
        mag, error = self._listed_or_predicted(ccd, apertures, band)
        if np.isnan(mag).all():
            terms = [name for name in colour_terms().get(band, {}) if name != "constant"]
            found = ", ".join(dict.fromkeys(key[2] for key in self.entries)) or "none"
            sdss = f", or SDSS {', '.join(terms)} for a colour term" if terms else ""
            raise InputError(
                f"{self.path}: no {band} magnitude for any comparison star of CCD {ccd} "
                f"(bands found: {found}). Add {band}{sdss}, or give that CCD a zero point. "
                + relative_remedy(band)
            )
        return mag, error


def read_catalogue(path: Path) -> Catalogue:
    """Read a row for each star with a column for each band, or a row for each star and band."""
    table = read_columns(path, lambda name: bool(_role(name) or magnitude_column(name)))[0]
    roles = {_role(name): name for name in reversed(table.names)}
    if "aperture" not in roles:
        found = ", ".join(quoted(name) for name in table.names[:20])
        raise InputError(f"{path}: no column 'aperture' among {found}. Add the apertures' labels")
    apertures = _labels(table, roles["aperture"])
    ccds = _labels(table, roles["ccd"]) if "ccd" in roles else [""] * len(table)
    if "band" in roles and "mag" in roles:
        bands = [standard_band(str(label)) for label in table.text(roles["band"])]
        sets = [(bands, roles["mag"], roles.get("mag_err"))]
    else:
        named = {kind: name for name in table.names if (kind := magnitude_column(name))}
        sets = [
            ([band] * len(table), name, named.get((band, True)))
            for (band, is_error), name in named.items()
            if not is_error
        ]
    entries = {}
    for bands, mag_name, error_name in sets:
        mag = table.numbers(mag_name)
        error = table.numbers(error_name) if error_name else np.zeros(len(table))
        error = np.where(error > 0, error, DEFAULT_ERROR_MAG)
        for row in np.flatnonzero(is_magnitude(mag)).tolist():
            if (key := (ccds[row], apertures[row], bands[row])) in entries:
                raise InputError(
                    f"{table.place(row)}: aperture {quoted(key[1])} is listed twice in {key[2]}. "
                    "Remove one row, or add a 'ccd' column"
                )
            entries[key] = (mag[row], error[row])
    return Catalogue(path, entries)
