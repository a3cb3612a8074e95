"""A pulsar's timing solution: a TEMPO, TEMPO2 or PINT .par file, or an ATNF catalogue entry."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.coordinates import SkyCoord

from ..errors import InputError, quoted
from ..io.dates import DAY_S, MJD_RANGE, YEAR_D
from .settings import PERIOD_RANGE_D

OBLIQUITY_RAD = math.radians(84381.406 / 3600)
NOTICEABLE_PHASE = 0.002

_SYNONYMS = {"E": "ECC", "LAMBDA": "ELONG", "BETA": "ELAT", "RA": "RAJ", "DEC": "DECJ"}
_READ = re.compile(r"PB|FB\d\d?|X?PBDOT|TASC|T0|OM|OMDOT|ECC|A1|RAJ|DECJ|ELONG|ELAT|UNITS")
_NOT_APPLIED = re.compile(
    r"ORBWAVE[CS]|ORBIFUNC|T0X_|PBX_|BPJPH|BPJPB|PB_\d|PB\d$|PBDOT_|PBDDOT|PB2DOT|OM2DOT"
)


class TimingSolution(NamedTuple):
    """The file's orbit, with None for what it lacks. The fields are those of ``Ephemeris``."""

    position: SkyCoord | None
    frequencies: tuple[float, ...]
    ascending_node_mjd: float | None
    scale: str | None
    projected_axis_lts: float | None
    span_mjd: tuple[float, float] | None
    caveats: tuple[str, ...]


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


def _caveats(entries: _Entries) -> list[str]:
    """The terms that would move the phase, but that we do not apply."""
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
    return caveats


def parse_par(text: str, path: Path) -> TimingSolution:
    """Read the text of a .par file. ``path`` names it in errors."""
    entries = _Entries(path, text)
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

    caveats = _caveats(entries)
    scale = entries.found["UNITS"][1].upper().replace("SI", "TCB") if "UNITS" in entries else None
    if scale not in ("TDB", "TCB", None):
        raise entries.error("UNITS", "TDB or TCB")
    has_span = "START" in entries and "FINISH" in entries
    return TimingSolution(
        position=_position(entries),
        frequencies=tuple(frequencies),
        ascending_node_mjd=node,
        scale=scale,
        projected_axis_lts=entries.number("A1", 0, 1e4) or None,
        span_mjd=(entries.number("START"), entries.number("FINISH")) if has_span else None,
        caveats=tuple(caveats),
    )
