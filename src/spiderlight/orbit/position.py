"""A place on the sky, as people type it."""

import re

from ..errors import InputError, quoted

_NUMBER = r"(\d+\.?\d*)"
_SEXAGESIMAL = re.compile(
    rf"(\d\d?)[:h ] ?(\d\d?)[:m ] ?{_NUMBER}s?(?:[ ,]+|(?=[+-]))"
    rf"([+-]?)(\d\d?)[:d° ] ?(\d\d?)[:m' ] ?{_NUMBER}(?:s|\"|'')?"
)
_DEGREES = re.compile(rf"\+?{_NUMBER}[d°]?[ ,]+([+-]?){_NUMBER}[d°]?")
_PLAIN = str.maketrans("\u2212\u2013\u2032\u2033", "--'\"")


def parse_position(text: object) -> tuple[float, float]:
    """Right ascension and declination in degrees, from sexagesimal or from two decimal degrees."""
    plain = " ".join(text.translate(_PLAIN).lower().split()) if isinstance(text, str) else ""
    if match := _SEXAGESIMAL.fullmatch(plain):
        hours, minutes, seconds = map(float, match.groups()[:3])
        degrees, arcmin, arcsec = map(float, match.groups()[4:])
        ra_deg = 15 * (hours + minutes / 60 + seconds / 3600)
        dec_deg, sign = degrees + arcmin / 60 + arcsec / 3600, match[4]
        in_range = max(minutes, arcmin) < 60 and max(seconds, arcsec) <= 60
    elif match := _DEGREES.fullmatch(plain):
        ra_deg, dec_deg, sign, in_range = float(match[1]), float(match[3]), match[2], True
    if not (match and in_range and ra_deg < 360 and dec_deg <= 90):
        raise InputError(
            f"{quoted(text)} is not a position. Give J2000 hours and degrees, as in "
            '"14:06:56.2 +12:22:43", or two decimal degrees, as in "211.734 +12.379"'
        )
    return ra_deg, -dec_deg if sign == "-" else dec_deg
