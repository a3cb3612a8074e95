"""Finished light curves and velocity curves, from any telescope.

The result has a time column whose name gives its scale, or ``phase``. It then has ``band``,
``exposure_s``, ``flux`` and ``flux_err``, or ``velocity_kms`` and ``velocity_err_kms``. If some
rows are upper limits, ``upper_limit`` marks them: their ``flux`` is the limit, and ``flux_err`` the noise.
"""

import os
import re
from pathlib import Path

import numpy as np
from astropy import units
from astropy.table import Table, vstack
from numpy.typing import NDArray

from ...errors import InputError, quoted, warn
from ...io.columns import Columns, read_columns
from ...io.dates import JD_OF_MJD_ZERO, MJD_RANGE
from ...io.types import Array
from ..bands import is_magnitude, magnitude_column, magnitudes_to_jy, standard_band, zero_points_jy
from ..settings import Reading
from . import headings, icarus, in_memory, limits

_QUANTITIES = ("flux", "mag", "velocity")
_LCURVE_HEADINGS = ["bmjd_tdb", "exposure_d", "flux", "flux_err", "weight", "subdivisions"]
_CARRIED_META = ("simulated", "truth", "bands", "arcsec_per_px", "calibration_error_mag", "site")


class _Sheet:
    """One table of a file, with a role found for each column that matters."""

    def __init__(self, table: Columns, reading: Reading) -> None:
        self.table, self.reading, self.path = table, reading, table.path
        if not reading.columns and self._has_lcurve_layout():
            table.names = list(_LCURVE_HEADINGS)
            warn(f"{self.path}: no header, so read as lcurve's: BMJD(TDB), exposure in days, flux")
        self.roles: dict[str | None, list[str]] = {}
        for name in table.names:
            self.roles.setdefault(headings.role(name), []).append(name)
        if {"time", "phase"} & set(reading.columns):
            self.roles |= {"time": [], "phase": []}
        if set(_QUANTITIES) & set(reading.columns):
            self.roles |= {quantity: [] for quantity in _QUANTITIES}
        for role, wanted in reading.columns.items():
            numbered = {str(n): name for n, name in enumerate(table.names, 1)}
            by_name = {name.lower(): name for name in table.names} | {n: n for n in table.names}
            found = by_name.get(wanted) or by_name.get(wanted.lower()) or numbered.get(wanted)
            if found is None:
                raise self.missing(quoted(wanted), role)
            self.roles[role] = [found]

    def _has_lcurve_layout(self) -> bool:
        if self.table.names != list("123456") or not str(self.table.values[5][0])[:1].isdigit():
            return False
        exposure_d, subdivisions = self.table.numbers("2"), self.table.numbers("6")
        return bool(np.all((exposure_d >= 0) & (exposure_d < 0.1) & (subdivisions % 1 == 0)))

    def missing(self, what: str, role: str) -> InputError:
        found = ", ".join(quoted(name) for name in self.table.names[:30])
        return InputError(
            f"{self.path}: no {what} column among {found}. Name it under columns.{role} in the "
            f"config, or with --column {role}=NAME"
        )

    def column(self, role: str) -> str | None:
        names = self.roles.get(role, [])
        if len(names) > 1:
            raise InputError(
                f"{self.path}: {quoted(names[0])} and {quoted(names[1])} could both be the {role}. "
                f"Choose one under columns.{role.split()[-1]}"
            )
        return names[0] if names else None

    def unit(self, name: str) -> str | None:
        return self.table.units.get(name) or headings.split_unit(name)[1]

    def factor(self, name: str, unit: str, target: str) -> float:
        try:
            return units.Unit(headings.unit_spelling(unit)).to(target)
        except (ValueError, TypeError):
            raise InputError(
                f"{self.path}: {quoted(name)} is in {quoted(unit)}, which is no multiple of "
                f"{target}. Set unit, or convert the column"
            ) from None

    def when(self) -> dict[str, Array]:
        """The best time column under our name for it, or else the phases."""
        candidates, stated = self.roles.get("time", []), self.reading.time
        clear = [name for name in candidates if headings.time_column(name)]
        if not (clear or (candidates and stated)) and (phase := self.column("phase")):
            return {"phase": self.table.numbers(phase)}
        if not candidates:
            raise self.missing("time or phase", "time")
        name = min(clear or candidates, key=lambda n: headings.time_column(n) != "bmjd_tdb")
        ours = headings.time_column(stated or name)
        if ours is None:
            kind = headings.plain(name).split("_")[0] if "jd" in name.lower() else "mjd"
            raise InputError(
                f"{self.path}: column {quoted(name)} does not give its time scale. Say what it is "
                f"with --time or the time key, such as {kind}_{'tdb' if 'b' in kind else 'utc'}"
            )
        given_offset = self.reading.time_offset_d
        offset = headings.time_offset_d(name) if given_offset is None else given_offset
        values = self.table.numbers(name)
        is_full = np.any(values + offset > JD_OF_MJD_ZERO)
        mjd = values + (offset - JD_OF_MJD_ZERO * is_full)
        if (odd := np.flatnonzero((mjd < MJD_RANGE[0]) | (mjd > MJD_RANGE[1]))).size:
            raise InputError(
                f"{self.table.place(odd[0])}: {values[odd[0]]} is neither a JD nor an MJD. "
                "Correct it, or set time_offset_d"
            )
        if headings.is_julian(stated or name) and not is_full and given_offset is None:
            warn(
                f"{self.path}: column {quoted(name)} is too small for a JD, so read as JD - "
                "2400000.5. Set time_offset_d to 2400000.5 to confirm that, or to 2400000"
            )
        return {ours: mjd}

    def exposure_s(self) -> Array:
        if (name := self.column("exposure")) is None:
            return np.zeros(len(self.table))
        if not (unit := self.unit(name)):
            warn(f"{self.path}: column {quoted(name)} has no unit, so read as seconds")
        seconds = self.table.numbers(name) * self.factor(name, unit or "s", "s")
        return np.where(np.isfinite(seconds) & (seconds > 0), seconds, 0.0)

    def bands(self) -> NDArray[np.str_]:
        if self.reading.band:
            return np.full(len(self.table), self.reading.band)
        if name := self.column("band"):
            labels = self.table.text(name)
        elif in_header := self.table.meta.get("FILTER") or self.table.meta.get("BAND"):
            labels = np.full(len(self.table), str(in_header).strip())
        else:
            words = re.split(r"[\W_]+", self.path.stem)
            named = [word for word in words if standard_band(word) in zero_points_jy()]
            label = named[0] if len(named) == 1 else "unknown"
            warn(f"{self.path}: no band column, so the band is {label!r}. Set band to confirm")
            labels = np.full(len(self.table), label)
        known, places = np.unique(labels, return_inverse=True)
        return np.array([self.reading.rename_bands.get(k) or standard_band(k) for k in known])[
            places
        ]

    def flagged(self, quantity: str) -> NDArray[np.bool_]:
        """The rows that a column marks as upper limits."""
        flags, chosen = np.zeros(len(self.table), bool), "upper_limit" in self.reading.columns
        for name in self.roles.get("upper_limit", []):
            flags |= limits.flagged(self.table, name, quantity, chosen)
        return flags

    def values(
        self, name: str, error_name: str, quantity: str, flagged: NDArray[np.bool_]
    ) -> tuple[Array, Array, NDArray[np.bool_]]:
        """Values, errors and upper limits. A limit's error is NaN unless it is the flux's noise."""
        if quantity == "velocity":
            if flagged.any():
                warn(f"{self.path}: velocities cannot be limits, so their flags are ignored")
            return self.table.numbers(name), self.table.numbers(error_name), flagged
        value, signed = limits.bounded_values(self.table, name, quantity)
        error, is_limit = self.table.numbers(error_name), signed | flagged
        if quantity == "mag" and self.reading.limit_sigma is None:
            limits.refuse_detections(self.table, name, signed & ~flagged, error)
        rows = np.flatnonzero(is_limit)
        error[rows if quantity == "mag" else rows[~limits.is_noise(error[rows], value[rows])]] = (
            np.nan
        )
        return value, error, is_limit

    def measured(
        self,
        name: str,
        error_name: str,
        quantity: str,
        bands: NDArray[np.str_],
        flagged: NDArray[np.bool_],
    ) -> Table:
        value, error, is_limit = self.values(name, error_name, quantity, flagged)
        table = Table(self.when())
        if quantity == "mag":
            value = np.where(is_magnitude(value) & ((error < 9) | is_limit), value, np.nan)
            for band in map(str, np.unique(bands[np.isfinite(value)])):
                if band not in zero_points_jy():
                    raise InputError(
                        f"{self.path}: unknown band {quoted(band)}. Set band or rename_bands to "
                        f"one of {', '.join(zero_points_jy())}"
                    )
                rows = bands == band
                value[rows], error[rows] = magnitudes_to_jy(value[rows], error[rows], band)
            unit: str | None = "Jy"
        elif unit := self.reading.unit or self.unit(name):
            target = "km/s" if quantity == "velocity" else "Jy"
            value = value * self.factor(name, unit, target)
            error = error * self.factor(
                error_name, self.reading.unit or self.unit(error_name) or unit, target
            )
        elif quantity == "velocity":
            raise InputError(f"{self.path}: {quoted(name)} has no unit. Set unit, such as km/s")
        if quantity == "velocity":
            table["velocity_kms"], table["velocity_err_kms"] = [value, error] * units.Unit("km/s")
        else:
            table.add_column(bands, index=0, name="band")
            table["exposure_s"] = self.exposure_s() * units.s
            table["flux"], table["flux_err"] = value, error
            table["flux"].unit = table["flux_err"].unit = "Jy" if unit else None
            table["upper_limit"] = is_limit
        return table

    def tables(self) -> list[Table]:
        for quantity in _QUANTITIES:
            if name := self.column(quantity):
                chosen = self.reading.columns.get("error") and self.column("error")
                error_name = chosen or self.column(f"{quantity} error") or self.column("error")
                if error_name is None:
                    raise self.missing("error", "error")
                bands = np.array([], str) if quantity == "velocity" else self.bands()
                return [self.measured(name, error_name, quantity, bands, self.flagged(quantity))]
        return self._wide_tables()

    def _wide_tables(self) -> list[Table]:
        """One for each column of magnitudes that is named for its band."""
        wide = {found: name for name in self.table.names if (found := magnitude_column(name))}
        names = {band: name for (band, is_error), name in wide.items() if not is_error}
        if not names:
            raise self.missing("flux, mag or velocity", "flux")
        if lacking := [name for band, name in names.items() if (band, True) not in wide]:
            raise self.missing(f"{lacking[0]}_err", "error")
        flagged, unsure = self.flagged("mag"), {}
        for band, name in names.items():
            (mag, signs), error = self.table.bounds(name), self.table.numbers(wide[band, True])
            unsure[band] = is_magnitude(mag) & ((signs != "") | ~((error > 0) & (error < 9)))
        # A row's flag is for the magnitudes that have no error, if there are such, or else for all.
        for_all, tables = ~np.any(list(unsure.values()), axis=0), []
        for band, name in names.items():
            bands = np.full(len(self.table), self.reading.rename_bands.get(band, band))
            is_limit = flagged & (unsure[band] | for_all)
            tables.append(self.measured(name, wide[band, True], "mag", bands, is_limit))
        return tables

    def bands_in_jy(self) -> list[str]:
        """Those that a table of ours lists as calibrated beside relative ones, as now named."""
        listed = self.table.meta.get("bands_in_jy")
        if not isinstance(listed, list) or (name := self.column("band")) is None:
            return []
        if self.reading.unit:
            raise InputError(f"{self.path}: only some of its bands are calibrated. Remove unit")
        bands, calibrated = self.bands(), np.isin(self.table.text(name), list(map(str, listed)))
        return sorted(set(bands[calibrated].tolist()) - set(bands[~calibrated].tolist()))


def _usable_rows(table: Table, reading: Reading, path: Path) -> Table:
    if "upper_limit" in table.colnames:
        limits.fill_noise(table, reading.limit_sigma, path)
    numeric = [name for name in table.colnames if table[name].dtype.kind == "f"]
    good = np.all([np.isfinite(table[name]) for name in numeric], axis=0)
    good &= np.asarray(table["flux_err" if "flux" in numeric else "velocity_err_kms"]) > 0
    if not good.all():
        warn(f"{path}: dropped {np.sum(~good)} of {good.size} rows with a missing value or error")
    table = table[good]
    if "phase" in numeric and len(table):
        if reading.phase_range:
            low, high = reading.phase_range
            table = table[(table["phase"] >= low) & (table["phase"] < high)]
        elif np.ptp(table["phase"]) > 1.001:
            warn(
                f"{path}: the phases span more than an orbit. If points are repeated for "
                "plotting, set phase_range to [0, 1], or errors will come out too small"
            )
        table["phase"] += reading.phase_shift
    if not len(table):
        raise InputError(f"{path}: no usable rows are left. Check the columns and phase_range")
    if "upper_limit" in table.colnames and not table["upper_limit"].any():
        table.remove_column("upper_limit")
    return table


def kind_of(curve: Table) -> str:
    return "light curve" if "flux" in curve.colnames else "velocity curve"


def _from_index(index: list[icarus.Entry], reading: Reading) -> Table:
    parts, errors_mag = [], {}
    for entry in index:
        sheet, keys = entry.read(reading)
        part = _usable_rows(_Sheet(sheet, keys).tables()[0], keys, entry.file)
        errors_mag[str(part["band"][0])] = entry.calibration_error_mag
        parts.append(part)
    return Table(vstack(parts), meta={"calibration_error_mag": errors_mag})


def _is_ready(table: Columns, reading: Reading) -> bool:
    """Whether it is one of our own curves, still in our units."""
    is_ours = table.meta.get("kind") in ("light curve", "velocity curve")
    in_our_units = {table.units.get(name) for name in ("flux", "flux_err")} in ({"Jy"}, {None})
    return is_ours and in_our_units and reading == Reading()


def _from_sheets(sheets: list[_Sheet], reading: Reading) -> Table:
    first, path = sheets[0].table, sheets[0].path
    if _is_ready(first, reading):
        return Table(first.values, names=first.names, meta=first.meta)
    parts = [part for sheet in sheets for part in sheet.tables()]
    if len({tuple((c.name, c.unit) for c in part.itercols()) for part in parts}) > 1:
        raise InputError(f"{path}: its tables differ in their times or units. Split the file")
    table = _usable_rows(vstack(parts), reading, path)
    table.meta = {key: first.meta[key] for key in _CARRIED_META if key in first.meta}
    if "bands_in_jy" in first.meta and (calibrated := sheets[0].bands_in_jy()):
        table.meta["bands_in_jy"] = calibrated
    return table


def read_source(source: object, reading: Reading, name: str = "") -> tuple[Table, list[Path]]:
    """The curve in a file or in memory, and the files it came from. ``name`` is for the latter."""
    if not isinstance(source, str | os.PathLike):
        sheet = _Sheet(in_memory.as_columns(source, name), reading)
        in_memory.assume_janskys(sheet.table, sheet.column("flux"))
        return _from_sheets([sheet], reading), []
    if index := icarus.read_index(path := Path(source)):
        return _from_index(index, reading), [path, *(entry.file for entry in index)]
    tables = read_columns(path, lambda name: bool(headings.role(name) or magnitude_column(name)))
    return _from_sheets([_Sheet(table, reading) for table in tables], reading), [path]


def read_curve(path: Path, reading: Reading | None = None) -> Table:
    return read_source(path, reading or Reading())[0]
