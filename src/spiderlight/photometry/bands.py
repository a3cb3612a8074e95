"""Band names, zero points and colour terms."""

import json
import re
from functools import cache
from pathlib import Path

import numpy as np
from astropy.table import Table

from ..io.types import Array, JsonObject, Mask

MAG_PER_LN = 2.5 / np.log(10)


@cache
def _systems() -> JsonObject:
    return json.loads((Path(__file__).parent / "data" / "bands.json").read_text())


def zero_points_jy() -> dict[str, float]:
    """The flux of magnitude 0: AB for SDSS and ULTRACAM bands, and Vega for the others."""
    return _systems()["zero_points_jy"]


def colour_terms() -> dict[str, dict[str, float]]:
    """Each ULTRACAM magnitude as a constant plus a weighted sum of SDSS magnitudes."""
    return _systems()["colour_terms"]


def standard_band(label: str) -> str:
    """Our name for a band, or the label itself. A lone letter keeps its case: R is not r."""
    spellings = {
        r"([ugriz])[_ -]?s": "{}_s",
        r"([ugriz])[_ -]?prime": "{}_prime",
        r"(?:sdss|sloan)[_ -]?([ugriz])": "{}",
        r"([ugriz])[_ -]?sdss": "{}",
    }
    for pattern, name in spellings.items():
        if match := re.fullmatch(pattern, label.lower()):
            return name.format(match[1])
    return "Ks" if label.lower() in ("ks", "k_s") else label


def magnitude_column(name: str) -> tuple[str, bool] | None:
    """The band of a column such as g, gmag, e_gmag or g_s_err, and whether it holds errors."""
    pattern = r"(?i)(e_|err_)?(?:mag_)?(.+?)(?:[_ ]?mag)?([_ ]?err(?:or)?)?"
    match = re.fullmatch(pattern, name.strip()[:50])
    if match and (band := standard_band(match[2])) in zero_points_jy():
        return band, bool(match[1] or match[3])
    return None


def magnitudes_to_jy(mag: Array, mag_err: Array, band: str) -> tuple[Array, Array]:
    """Flux densities and their errors, to first order."""
    flux = zero_points_jy()[band] * 10 ** (-0.4 * mag)
    return flux, flux * mag_err / MAG_PER_LN


def is_magnitude(mag: Array) -> Mask:
    """False for what catalogues write when there is none: 99.99, -99, 0 and the like."""
    return (mag > -5) & (mag < 40) & (mag != 0)


def in_jy(table: Table, band: str) -> bool:
    """Whether a light curve's fluxes in this band are calibrated, and not relative.

    A table that has both kinds has no unit, and lists the calibrated bands in its meta.
    """
    return bool(table["flux"].unit == "Jy" or band in table.meta.get("bands_in_jy", ()))
