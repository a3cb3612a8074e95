"""What the heading of a column says about its content."""

import re

_TIME = re.compile(
    r"(mjd|jd|bmjd|mbjd|bjd|hmjd|mhjd|hjd)(?:_?(utc|tdb|tt|tai|tcb))?(?:_(\d+)(_5)?)?(?:_d|_days?)?"
)
_UNITS = {
    "jy": "Jy",
    "jansky": "Jy",
    "mjy": "mJy",
    "ujy": "uJy",
    "µjy": "uJy",
    "μjy": "uJy",
    "njy": "nJy",
    "kms": "km/s",
    "km_s": "km/s",
    "m_s": "m/s",
    "s": "s",
    "sec": "s",
    "d": "d",
    "days": "d",
    "rel": "",
    "ab": "mag",
}
_ROLES = {
    "time": r"time|t|date|epoch",
    "phase": r"(orb(ital)?_?)?phase|phi",
    "band": r"band|filter|filt|passband",
    "exposure": r"exp(osure)?(_?time)?|exptim|t_?exp",
    "flux": r"flux(_density)?|fnu|f_nu",
    "mag": r"mag(nitude)?",
    "velocity": r"(radial_)?vel(ocity)?|rv|vrad",
    "upper_limit": r"(is_?)?upper_?limit|is_?limit|up_?lim",
}
_ERROR = r"e|d|err|error|unc|uncertainty|sig|sigma"


def plain(heading: str) -> str:
    """'BMJD (TDB)' becomes 'bmjd_tdb'."""
    return re.sub(r"[\W_]+", "_", heading[:100].lower()).strip("_")


def time_column(heading: str) -> str | None:
    """Our name for times under a heading such as 'HJD (UTC)', or None if it names no scale."""
    match = _TIME.fullmatch(plain(heading))
    if match is None or match[2] is None:
        return None
    return "".join(origin for origin in "bh" if origin in match[1]) + "mjd_" + match[2]


def is_julian(heading: str) -> bool:
    """Whether the heading promises full Julian dates."""
    return plain(heading).startswith(("jd", "bjd", "hjd"))


def time_offset_d(heading: str) -> float:
    """As in 'BJD_TDB-2450000'."""
    match = _TIME.fullmatch(plain(heading))
    return float(match[3]) + 0.5 * bool(match[4]) if match and match[3] else 0.0


def unit_spelling(unit: str) -> str:
    """As astropy wants it. No optical flux is in megajanskys, so 'MJY' is mJy."""
    return _UNITS.get(plain(unit)) or unit


def split_unit(heading: str) -> tuple[str, str | None]:
    """'Flux (mJy)' becomes ('flux', 'mJy')."""
    name = plain(heading)
    for suffix, unit in _UNITS.items():
        if name.endswith("_" + suffix):
            return name.removesuffix("_" + suffix), unit
    return name, None


def role(heading: str) -> str | None:
    """Such as "time" or "flux". Errors are "flux error", or plain "error"."""
    if _TIME.fullmatch(plain(heading)):
        return "time"
    name = split_unit(heading)[0].replace("_rel", "")
    if re.fullmatch(_ERROR, name) and len(name) > 1:
        return "error"
    for found, pattern in _ROLES.items():
        if re.fullmatch(pattern, name):
            return found
        if re.fullmatch(f"({_ERROR})_?({pattern})|({pattern})_?({_ERROR})", name):
            return f"{found} error"
    return None
