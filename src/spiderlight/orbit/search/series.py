"""The points of one table in one band, which have their own level, amplitude and noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from astropy.table import Table

from ...errors import InputError, quoted, warn
from ...io.types import Array
from ..ephemeris import given_star
from ..fold import barycentric_times, detections, time_column
from ..settings import Timing

MIN_POINTS = 6


@dataclass(frozen=True)
class Series:
    """``source`` names the table in messages."""

    source: str
    band: str
    time_d: Array
    flux: Array
    flux_err: Array

    @cached_property
    def tamed_flux(self) -> Array:
        """With gross outliers pulled in. Quantiles spare a narrow peak, as sigma clipping would not."""
        low, high = np.quantile(self.flux, [0.05, 0.95])
        return np.clip(self.flux, low - 0.3 * (high - low), high + 0.3 * (high - low))

    @cached_property
    def scatter(self) -> float:
        """The standard deviation of the fluxes, signal included."""
        return float(np.std(self.tamed_flux))


def _split_bands(table: Table, time_d: Array, source: str) -> list[Series]:
    bands, flux, error = (np.asarray(table[name]) for name in ("band", "flux", "flux_err"))
    good = np.isfinite(time_d) & np.isfinite(flux) & np.isfinite(error) & (error > 0)
    found = []
    for band in np.unique(bands):
        in_band = good & (bands == band)
        series = Series(
            source, str(band), time_d[in_band], flux[in_band] * 1.0, error[in_band] * 1.0
        )
        if in_band.sum() < MIN_POINTS:
            warn(f"{source}: band {quoted(band)} has under {MIN_POINTS} points, and is left out")
        elif np.ptp(series.tamed_flux) == 0 or np.ptp(series.time_d) == 0:
            warn(f"{source}: band {quoted(band)} has a single flux or time, and is left out")
        else:
            found.append(series)
    return found


def span_d(data: list[Series]) -> float:
    """From the first point of any series to the last."""
    return float(max(s.time_d.max() for s in data) - min(s.time_d.min() for s in data))


def n_points(data: list[Series]) -> int:
    """In all the series together."""
    return sum(series.time_d.size for series in data)


def gather(
    tables: Mapping[str, tuple[Table, str | None]], timing: Timing
) -> tuple[list[Series], bool]:
    """The series of these named tables and their sites, and whether their times are BMJD(TDB).

    If no table has times, a known period turns the phases into days from phase 0.
    """
    star, timed, phased = given_star(timing), [], {}
    for source, (table, site) in tables.items():
        if "flux" not in table.colnames:
            raise InputError(f"{source}: this is not a light curve. Give only light curves")
        if not len(table := detections(table)):
            warn(f"{source}: it has only upper limits, and is left out")
        elif name := time_column(table, star, site):
            timed.append((table, barycentric_times(table, name, star, site, source), source))
        else:
            phased[source] = table
    if phased and not timed:
        if not isinstance(period_d := timing.period_d, float):
            raise InputError(
                f"{', '.join(phased)}: a search needs times, not phases. Give tables with times, "
                "or period_d as one number"
            )
        parts = [(t, np.asarray(t["phase"]) * period_d, source) for source, t in phased.items()]
        return [series for part in parts for series in _split_bands(*part)], False
    for source in phased:
        warn(f"{source}: it has phases but no times, and is left out")
    return [series for part in timed for series in _split_bands(*part)], True
