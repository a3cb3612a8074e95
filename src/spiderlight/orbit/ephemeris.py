"""An orbit, from a timing solution (.par or ATNF catalogue), a period search, or a few keys."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np
from astropy.coordinates import SkyCoord

from ..errors import InputError, quoted, warn
from ..io.dates import DAY_S, MJD_RANGE, YEAR_D
from ..io.files import MAX_SETTINGS_BYTES, read_text
from ..io.results import read_json
from ..io.types import Array
from .position import parse_position
from .settings import PERIOD_RANGE_D, Timing
from .times import convert_scale

OBLIQUITY_RAD = math.radians(84381.406 / 3600)
FAR_YEARS = 3.0
NOTICEABLE_PHASE = 0.002
HARMFUL_PHASE = 0.01
# The keys that stand in for a timing solution, in the settings and in a search's result alike.
ORBIT_KEYS = ("position", "period_d", "period_error_d", "conjunction_bmjd", "conjunction_error_d")

_SYNONYMS = {"E": "ECC", "LAMBDA": "ELONG", "BETA": "ELAT", "RA": "RAJ", "DEC": "DECJ"}
_READ = re.compile(r"PB|FB\d\d?|X?PBDOT|TASC|T0|OM|OMDOT|ECC|A1|RAJ|DECJ|ELONG|ELAT|UNITS")
_NOT_APPLIED = re.compile(
    r"ORBWAVE[CS]|ORBIFUNC|T0X_|PBX_|BPJPH|BPJPB|PB_\d|PB\d$|PBDOT_|PBDDOT|PB2DOT|OM2DOT"
)


@dataclass(frozen=True)
class Ephemeris:
    """``frequencies`` holds the orbital frequency and its derivatives, per day and per day^n.

    ``path`` names the source in messages. ``radio_timing`` is false unless that is a .par file.
    """

    path: Path | str
    position: SkyCoord | None
    frequencies: tuple[float, ...]
    period_derivatives: bool
    ascending_node_mjd: float | None
    scale: str | None
    projected_axis_lts: float | None
    span_mjd: tuple[float, float] | None
    caveats: tuple[str, ...]
    period_error_d: float | None = None
    conjunction_error_d: float | None = None
    period_from_data: bool = False
    conjunction_from_data: bool = False
    radio_timing: bool = True

    @property
    def period_d(self) -> float:
        """In the middle of the timing data, since an FB series may count from far outside them."""
        if self.span_mjd is None or self.ascending_node_mjd is None:
            return 1 / self.frequencies[0]
        return float(1 / self._series().deriv()(np.mean(self.span_mjd) - self.ascending_node_mjd))

    def star(self) -> SkyCoord:
        if self.position is None:
            keys = "RAJ and DECJ" if self.radio_timing else "position to the ephemeris, or --timing"
            raise InputError(f"{self.path}: no position. Add {keys}")
        return self.position

    def _elapsed_d(self, bmjd_tdb: Array, scale: str | None) -> Array:
        if self.ascending_node_mjd is None:
            remedy = (
                "Add TASC, or T0 and OM. Or give position and period_d in place of the file, to "
                "find it from the data"
                if self.radio_timing
                else "Give conjunction_bmjd, or find it from a light curve with times, with "
                "spiderlight period"
            )
            raise InputError(f"{self.path}: no orbital epoch. {remedy}")
        time = convert_scale(bmjd_tdb, "tdb", "tcb") if scale == "TCB" else bmjd_tdb
        return time - self.ascending_node_mjd

    def _series(self) -> np.polynomial.Polynomial:
        terms = [f / math.factorial(n + 1) for n, f in enumerate(self.frequencies)]
        return np.polynomial.Polynomial([0, *terms])

    def _beyond_d(self, elapsed_d: Array) -> Array:
        """Days past the timing data, or past the epoch if their span is not given."""
        span = np.subtract(self.span_mjd, self.ascending_node_mjd or 0) if self.span_mjd else (0, 0)
        return elapsed_d - np.clip(elapsed_d, *span)

    def _orbits(self, elapsed_d: Array, extrapolate: bool) -> Array:
        series, beyond = self._series(), 0 if extrapolate else self._beyond_d(elapsed_d)
        return series(elapsed_d - beyond) + series.deriv()(elapsed_d - beyond) * beyond

    def orbits(self, bmjd_tdb: Array) -> Array:
        """Orbits since the pulsar's ascending node."""
        with np.errstate(all="ignore"):
            orbits = self._orbits(self._elapsed_d(bmjd_tdb, self.scale), self.period_derivatives)
        if not np.all(np.abs(orbits) < 1e10):
            raise InputError(f"{self.path}: the orbit runs away at these times. Check its terms")
        return orbits

    def warn_of_doubts(self, bmjd_tdb: Array) -> None:
        """Say what could make the phases at these times wrong."""
        for caveat in self.caveats:
            warn(f"{self.path}: {caveat}")
        ends = np.array([bmjd_tdb.min(), bmjd_tdb.max()])
        elapsed = self._elapsed_d(ends, self.scale)
        if not self.radio_timing:
            self._warn_of_drift(float(np.abs(elapsed - self.period_d / 4).max()))
            return
        if self.scale is None:
            shift = (self._elapsed_d(ends, "TCB") - elapsed)[-1] / self.period_d
            warn(
                f"{self.path}: no UNITS line, so read as TDB. TCB would move the phase by "
                f"{shift:+.5f}. Add the line, or set ephemeris.units"
            )
        years = np.abs(self._beyond_d(elapsed)).max() / YEAR_D
        drift = np.abs(self._orbits(elapsed, True) - self._orbits(elapsed, False)).max()
        if years > FAR_YEARS or drift > HARMFUL_PHASE:
            effect = "move" if self.period_derivatives else "are switched off, but would move"
            terms = f" Its period derivatives {effect} the phase by {drift:.3g}."
            warn(
                f"{self.path}: extrapolated {years:.1f} years beyond its "
                f"{'span' if self.span_mjd else 'epoch'}.{terms if drift > NOTICEABLE_PHASE else ''}"
                " Check the phase of the minimum"
            )

    def _warn_of_drift(self, from_conjunction_d: float) -> None:
        """An error in the period moves the phase a little more in every orbit."""
        typed = f"{self.period_d:.14g}"
        rounding_d = 0.5 * 10.0 ** int(Decimal(typed).as_tuple().exponent)
        n_orbits = from_conjunction_d / self.period_d
        drift = n_orbits * (self.period_error_d or rounding_d) / self.period_d
        if drift <= HARMFUL_PHASE:
            return
        effect = f"could move the phase by {drift:.2g}, {n_orbits:,.1f} orbits from the conjunction"
        if self.period_error_d is None:
            warn(
                f"{self.path}: period_d, {typed}, is taken as exact, but the rounding of its last "
                f"digit {effect}. Give period_error_d, or a range to search"
            )
        else:
            remedy = "Add light curves" if self.period_from_data else "Give a range to search"
            if not self.conjunction_from_data:
                remedy += ", or remove conjunction_bmjd to find it from the data"
            warn(f"{self.path}: the period's error {effect}. {remedy}")


class _Entries:
    """The first value on each line, by upper-case key."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.found: dict[str, tuple[int, str]] = {}
        for n, line in enumerate(text.split("\n"), 1):
            words = line.partition("#")[0].replace("=", " ").split()
            if len(words) < 2:
                continue
            key = _SYNONYMS.get(words[0].upper(), words[0].upper())
            if _READ.fullmatch(key) and self.found.get(key, (n, words[1]))[1] != words[1]:
                raise InputError(
                    f"{path}, line {n}: {key} was already given on line {self.found[key][0]}. "
                    "Keep one pulsar, and one value, in a file"
                )
            self.found[key] = n, words[1]

    def __contains__(self, key: str) -> bool:
        return key in self.found

    def error(self, key: str, wanted: str) -> InputError:
        n, text = self.found[key]
        return InputError(f"{self.path}, line {n}: {key} is {quoted(text)}. Give {wanted}")

    def number(self, key: str, low: float = -1e30, high: float = 1e30) -> float:
        """Zero if the key is absent."""
        if key not in self:
            return 0.0
        try:
            value = float(self.found[key][1].upper().replace("D", "E"))
        except ValueError:
            raise self.error(key, "a number, with a decimal point") from None
        if not low <= value <= high:
            raise self.error(key, f"a number from {low:g} to {high:g}")
        return value

    def sexagesimal(self, key: str, low: float, high: float) -> float:
        match = re.fullmatch(r"([+-]?)(\d+):(\d+\.?\d*)(?::(\d+\.?\d*))?", self.found[key][1])
        if match is None:
            raise self.error(key, "it with colons, as in 10:23:47.687")
        whole, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
        value = (whole + minutes / 60 + seconds / 3600) * (-1 if match[1] == "-" else 1)
        if not low <= value <= high or max(minutes, seconds) > 60:
            raise self.error(key, f"an angle from {low:g} to {high:g}")
        return value


def _position(entries: _Entries) -> SkyCoord | None:
    if "RAJ" in entries and "DECJ" in entries:
        ra_h, dec = entries.sexagesimal("RAJ", 0, 24), entries.sexagesimal("DECJ", -90, 90)
        return SkyCoord(15 * ra_h, dec, unit="deg")
    if "ELONG" in entries and "ELAT" in entries:
        lon, lat = np.radians([entries.number("ELONG", -360, 360), entries.number("ELAT", -90, 90)])
        turned = (np.cos(lat) * np.sin(lon) + 1j * np.sin(lat)) * np.exp(1j * OBLIQUITY_RAD)
        x = np.cos(lat) * np.cos(lon)
        dec = np.arctan2(turned.imag, np.hypot(x, turned.real))
        return SkyCoord(np.arctan2(turned.real, x), dec, unit="rad")
    return None


def _frequencies(entries: _Entries) -> list[float]:
    if "FB0" in entries:
        frequencies = [entries.number("FB0", 1e-9, 0.1) * DAY_S]
    elif "PB" in entries:
        frequencies = [1 / entries.number("PB", *PERIOD_RANGE_D)]
    else:
        raise InputError(f"{entries.path}: no PB or FB0. Give the timing solution of a binary")
    last = max((n for n in range(1, 60) if f"FB{n}" in entries), default=1)
    frequencies += [entries.number(f"FB{n}", -1, 1) * DAY_S ** (n + 1) for n in range(1, last + 1)]
    for key in ("PBDOT", "XPBDOT") if "FB1" not in entries else ():
        rate = entries.number(key)
        # By TEMPO's convention a value this large is in units of 1e-12.
        frequencies[1] -= (rate * 1e-12 if abs(rate) > 1e-7 else rate) * frequencies[0] ** 2
    return frequencies


def _from_par(entries: _Entries, timing: Timing) -> Ephemeris:
    if given := [key for key in ORBIT_KEYS if getattr(timing, key) is not None]:
        raise InputError(
            f"{entries.path}: a timing solution cannot be mixed with {', '.join(given)}. "
            "Give one or the other"
        )
    frequencies, node = _frequencies(entries), None
    if "TASC" in entries:
        node = entries.number("TASC", *MJD_RANGE)
    elif "T0" in entries:
        # PB runs from periastron to periastron, and we count from the node.
        frequencies[0] += entries.number("OMDOT", 0, 1e4) / 360 / YEAR_D
        node = (
            entries.number("T0", *MJD_RANGE)
            - entries.number("OM", -720, 720) / 360 / frequencies[0]
        )

    caveats = []
    ignored = {
        re.sub(r"_?\d+$", "", key)
        for key, (_, text) in entries.found.items()
        if _NOT_APPLIED.match(key) and not re.fullmatch(r"[+-]?[0.]+([eEdD].*)?", text)
    }
    if ignored:
        caveats.append(f"{', '.join(sorted(ignored))} would move the phase, but is not applied")
    eccentricity = entries.number("ECC", 0, 1) or math.hypot(*map(entries.number, ("EPS1", "EPS2")))
    if eccentricity > math.pi * NOTICEABLE_PHASE:
        caveats.append(
            f"the eccentricity, {eccentricity:.3g}, is not applied: it would move the phase by "
            f"up to {eccentricity / math.pi:.3f}"
        )
    scale = entries.found["UNITS"][1].upper().replace("SI", "TCB") if "UNITS" in entries else None
    if scale not in ("TDB", "TCB", None):
        raise entries.error("UNITS", "TDB or TCB")
    has_span = "START" in entries and "FINISH" in entries
    return Ephemeris(
        path=entries.path,
        position=_position(entries),
        frequencies=tuple(frequencies),
        period_derivatives=timing.period_derivatives,
        ascending_node_mjd=node,
        scale=timing.units or scale,
        projected_axis_lts=entries.number("A1", 0, 1e4) or None,
        span_mjd=(entries.number("START"), entries.number("FINISH")) if has_span else None,
        caveats=tuple(caveats),
    )


def given_star(timing: Timing) -> SkyCoord | None:
    return SkyCoord(*parse_position(timing.position), unit="deg") if timing.position else None


def _from_keys(timing: Timing, source: Path | str) -> Ephemeris:
    period_d, conjunction = timing.period_d, timing.conjunction_bmjd
    if period_d is None:
        raise InputError(f"{source}: no orbit. Give a timing solution, or period_d")
    if isinstance(period_d, tuple):
        raise InputError(
            f"{source}: period_d is a range. Search it with spiderlight period, and give the "
            "result as --par"
        )
    return Ephemeris(
        path=source,
        position=given_star(timing),
        frequencies=(1 / period_d,),
        period_derivatives=False,
        ascending_node_mjd=None if conjunction is None else conjunction - period_d / 4,
        scale="TDB",
        projected_axis_lts=None,
        span_mjd=None,
        caveats=(),
        period_error_d=timing.period_error_d,
        conjunction_error_d=timing.conjunction_error_d,
        radio_timing=False,
    )


def _from_search(path: Path, timing: Timing) -> Ephemeris:
    found = read_json(path)
    if found.get("kind") != "period" or not isinstance(found.get("caveats"), list):
        raise InputError(f"{path}: expected a timing solution, or what spiderlight period wrote")
    if found.get("significant") is not True:
        raise InputError(
            f"{path}: the search found nothing significant. Look at its figure, then add data, "
            "change the range, or give period_d and conjunction_bmjd yourself"
        )
    keys = {key: found.get(key) for key in ORBIT_KEYS}
    period_d, error_d = keys["period_d"], keys["period_error_d"]
    if isinstance(period_d, float) and isinstance(error_d, float) and error_d >= period_d / 5:
        raise InputError(
            f"{path}: the period, {period_d:.3g} +/- {error_d:.2g} d, is too rough to use. Add "
            "data, or give period_d yourself"
        )
    keys["position"] = keys["position"] or timing.position
    return replace(
        _from_keys(Timing.checked(keys, path), path),
        caveats=tuple(map(str, found["caveats"])),
        period_from_data=bool(found.get("period_from_data")),
        conjunction_from_data=bool(found.get("conjunction_from_data")),
    )


def read_ephemeris(path: Path | None, timing: Timing | None = None) -> Ephemeris:
    """From a .par file, from what ``spiderlight period`` wrote, or with no path, from ``timing``.

    A search's result replaces the keys of ``timing``, which are what the search began with.
    """
    timing = timing or Timing()
    if path is None:
        return _from_keys(timing, "ephemeris")
    text = read_text(path, MAX_SETTINGS_BYTES)
    if text.lstrip().startswith("{"):
        return _from_search(path, timing)
    return _from_par(_Entries(path, text), timing)
