"""Our own table of counts: a row for each CCD of each frame, written as the frames go by."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from astropy.table import Table

from ...errors import InputError
from ...io.files import atomic
from ...io.results import FORMAT_VERSION, parse_ecsv
from ...io.types import JsonObject
from .counts import Run, from_log_columns

if TYPE_CHECKING:  # reading counts does not need the code that measures them
    from ..frames.reduction import Reduced

KIND = "counts"
# Name: its type, its unit, and the same column's name in a reduce log.
_FRAME_COLUMNS = {
    "ccd": (str, None, "ccd"),
    "frame": (int, None, "nframe"),
    "mjd_utc": (float, "d", "mjd"),
    "time_ok": (bool, None, "mjdok"),
    "exposure_s": (float, "s", "exptim"),
    "fwhm_px": (float, "pix", "mfwhm"),
}
_STAR_COLUMNS = {
    "x": (float, "pix", "x"),
    "y": (float, "pix", "y"),
    "counts": (float, "adu", "counts"),
    "error": (float, "adu", "countse"),
    "sky": (float, "adu", "sky"),
    "peak": (float, "adu", "cmax"),
    "flag": (int, None, "flag"),
}


def _columns(labels: Iterable[str]) -> dict[str, tuple[type, str | None, str]]:
    stars = {
        f"{name}_{label}": (kind, unit, f"{theirs}_{label}")
        for label in labels
        for name, (kind, unit, theirs) in _STAR_COLUMNS.items()
    }
    return {**_FRAME_COLUMNS, **stars}


def write_counts(
    path: Path, rows: Iterable["Reduced"], apertures: dict[str, list[str]], meta: JsonObject
) -> None:
    """Write the rows as they come. ``apertures`` lists each CCD's labels."""
    labels = list(dict.fromkeys(label for listed in apertures.values() for label in listed))
    columns, header = _columns(labels), io.StringIO()
    meta = meta | {"apertures": apertures, "kind": KIND, "format_version": FORMAT_VERSION}
    kinds, units, _ = zip(*columns.values(), strict=True)
    Table(names=list(columns), dtype=kinds, units=units, meta=meta).write(
        header, format="ascii.ecsv"
    )
    with atomic(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write(header.getvalue())
        for row in rows:
            time = row.image.frame.time
            line = f"{row.image.label} {row.number} {time.mjd_utc:.11f} {bool(time.trusted)}"
            line += f" {time.exposure_s:.7f} {row.fwhm_px:.3f}"
            for label in labels:
                if label in row.stars:
                    at, _, m = row.stars[label]
                    line += f" {at.real:.3f} {at.imag:.3f} {m.counts:.2f} {m.counts_err:.2f}"
                    line += f" {m.sky:.2f} {m.peak:.0f} {int(m.flag)}"
                else:
                    line += " nan nan nan nan nan nan 0"
            file.write(line + "\n")


def parse_counts(text: str, path: Path) -> Run:
    """Read what ``write_counts`` wrote."""
    table = parse_ecsv(text, path)
    if table.meta.get("kind") != KIND:
        raise InputError(f"{path}: this table holds no counts. A light curve goes straight to fold")
    ccds = {}
    try:
        for ccd, labels in table.meta["apertures"].items():
            if len(rows := table[table["ccd"] == ccd]):
                wanted = list(_columns(labels).items())[1:]
                columns = {
                    theirs: np.ma.filled(rows[ours].astype(float), np.nan)
                    for ours, (_, _, theirs) in wanted
                }
                ccds[ccd] = from_log_columns(
                    {k: np.asarray(v) for k, v in columns.items()}, f"{path}, CCD {ccd}"
                )
    except (KeyError, AttributeError, TypeError) as error:
        raise InputError(f"{path}: the table is damaged ({error}). Reduce the run again") from None
    if not ccds:
        raise InputError(f"{path}: the table has no rows. Reduce the run again")
    return Run(
        path,
        ccds,
        {key: table.meta[key] for key in ("simulated", "arcsec_per_px") if key in table.meta},
    )
