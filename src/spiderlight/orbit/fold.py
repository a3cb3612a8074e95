"""Add barycentric times and orbital phases to a table."""

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table

from ..errors import InputError, warn
from . import times
from .ephemeris import Ephemeris

# A time column's name says its scale, and where the light was timed.
TIME_COLUMNS = {
    "bmjd_tdb": ("tdb", "barycentre"),
    "mjd_utc": ("utc", "telescope"),
    "mjd_tt": ("tt", "telescope"),
    "mjd_tai": ("tai", "telescope"),
    "bmjd_tcb": ("tcb", "barycentre"),
    "bmjd_utc": ("utc", "barycentre"),
    "hmjd_utc": ("utc", "sun"),
    "hmjd_tt": ("tt", "sun"),
}
_N_BINS = 20


def time_column(table: Table, star: SkyCoord | None, site: str | None) -> str | None:
    """The times to use. Those at the telescope come first, if we can correct them ourselves."""
    if "mjd_utc" in table.colnames and site and star is not None:
        return "mjd_utc"
    return next((name for name in TIME_COLUMNS if name in table.colnames), None)


def barycentric_times(
    table: Table, name: str, star: SkyCoord | None, site: str | None, source: str
) -> times.Array:
    """BMJD(TDB), from the time column with this name."""
    (scale, observer), mjd = TIME_COLUMNS[name], np.asarray(table[name])
    if observer == "telescope" and site is None:
        raise InputError(f"{source}: times at the telescope need its place. Give the site")
    if observer != "barycentre" and star is None:
        raise InputError(f"{source}: its times are not barycentric. Give the star's position")
    return mjd if name == "bmjd_tdb" else times.barycentre(mjd, scale, observer, star, site)


def fold(table: Table, ephemeris: Ephemeris, site: str | None, source: str) -> Table:
    """Phase 0 is the pulsar's ascending node. A table with phases and no times keeps them."""
    table = table.copy()
    if name := time_column(table, ephemeris.position, site):
        star = None if TIME_COLUMNS[name][1] == "barycentre" else ephemeris.star()
        if name != "bmjd_tdb":
            table["bmjd_tdb"] = barycentric_times(table, name, star, site, source)
        table["bmjd_tdb"].unit = "d"
        table["phase"] = ephemeris.orbits(np.asarray(table["bmjd_tdb"]))
        ephemeris.warn_of_doubts(np.asarray(table["bmjd_tdb"]))
        if name == "mjd_utc" and site:
            _note_airmass(table, times.altitude_deg(np.asarray(table[name]), star, site), source)
    table["phase"] = table["phase"] % 1
    table.meta["period_d"] = ephemeris.period_d
    if "flux" in table.colnames and (minimum := misplaced_minimum(table)) is not None:
        warn(
            f"{source}: the light curve is faintest near phase {minimum:.2f}, not 0.25. Unless the "
            "companion is barely heated, check the ephemeris and the phase convention"
        )
    return table


def _note_airmass(table: Table, altitude_deg: times.Array, source: str) -> None:
    if altitude_deg.min() <= 0:
        warn(f"{source}: the target was below the horizon. Check the site, times and position")
    else:
        extremes = [altitude_deg.max(), altitude_deg.min()]
        table.meta["airmass"] = (1 / np.sin(np.radians(extremes))).tolist()


def detections(table: Table) -> Table:
    """The rows that are not upper limits."""
    if "upper_limit" not in table.colnames:
        return table
    return table[~np.asarray(table["upper_limit"], dtype=bool)]


def misplaced_minimum(table: Table) -> float | None:
    """The phase of the minimum, if it is clearly fainter than all that lies near phase 0.25."""
    if not len(table := detections(table)):
        return None
    level, weight = np.zeros((2, _N_BINS))
    best = max(
        table.group_by("band").groups,
        key=lambda band: np.sum((band["flux"] / band["flux_err"]) ** 2),
    )
    bins = np.rint(np.asarray(best["phase"]) * _N_BINS).astype(int) % _N_BINS
    np.add.at(weight, bins, np.asarray(best["flux_err"]) ** -2.0)
    np.add.at(level, bins, np.asarray(best["flux"] / best["flux_err"] ** 2))
    seen = weight > 0
    level = np.divide(level, weight, out=np.full(_N_BINS, np.inf), where=seen)
    near = np.abs(np.arange(_N_BINS) / _N_BINS - 0.25) < 0.075
    faintest, rival = level.argmin(), np.where(near, level, np.inf).argmin()
    if not seen[near].any():
        return None
    error = np.sqrt(1 / weight[faintest] + 1 / weight[rival])
    return faintest / _N_BINS if level[rival] - level[faintest] > 4 * error else None
