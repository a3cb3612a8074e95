"""Figures of the folded data."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from astropy.table import Table, vstack
from matplotlib.figure import Figure

from ..errors import InputError
from ..photometry.bands import MAG_PER_LN, zero_points_jy
from . import style

_N_BINS = 50  # even, so that mirroring about conjunction maps bins onto bins


def _by_band(curves: Mapping[str, Table]) -> tuple[dict[str, Table], bool]:
    """Each band's points, and whether they are in Jy."""
    if not all({"phase", "flux"} <= set(table.colnames) for table in curves.values()):
        raise InputError(f"{', '.join(curves)}: expected folded light curves. Fold them first")
    absolute = {table["flux"].unit == "Jy" for table in curves.values()}
    if len(absolute) > 1:
        raise InputError(f"{', '.join(curves)}: some fluxes are relative. Calibrate them all")
    names = ["band", "phase", "flux", "flux_err"]
    points = vstack([Table({n: np.asarray(table[n]) for n in names}) for table in curves.values()])
    bands = style.blue_to_red(points["band"].tolist())
    return {band: points[points["band"] == band] for band in bands}, absolute.pop()


def _bins(points: Table, n_bins: int = _N_BINS) -> Any:
    return style.binned(points["phase"], points["flux"], points["flux_err"], n_bins)


def _twice(phase: Any, value: Any, error: Any) -> tuple[Any, Any, Any]:
    return np.r_[phase, phase + 1], np.r_[value, value], np.r_[error, error]


def light_curve(curves: Mapping[str, Table]) -> Figure:
    """Two orbits, with the colours of neighbouring bands below."""
    bands, absolute = _by_band(curves)
    figure = style.new_figure(style.PAGE_IN, 5.2)
    heights = [5, 2][: 1 + (len(bands) > 1)]
    top, *below = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[
        :, 0
    ]
    zero = {band: zero_points_jy().get(band, 3631.0) if absolute else 1.0 for band in bands}
    for band, points in bands.items():
        phase, flux, error = (np.asarray(points[n]) for n in ("phase", "flux", "flux_err"))
        if absolute:
            phase, flux, error = phase[flux > error], flux[flux > error], error[flux > error]
            flux, error = -2.5 * np.log10(flux / zero[band]), MAG_PER_LN * error / flux
        style.scatter(top, *_twice(phase, flux, error), style.band_colour(band))
        top.plot([], [], "o", ms=4, color=style.band_colour(band), label=style.band_label(band))
    top.set(ylabel="Magnitude" if absolute else "Relative flux", xlim=(0, 2))
    top.yaxis.set_inverted(absolute)
    top.legend(ncols=len(bands), loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)

    n_bins = _N_BINS if min(map(len, bands.values())) > 100 else 20
    for (blue, red), marker in zip(pairwise(bands), style.MARKERS * 3, strict=False):
        (phase, first, first_err), (_, second, second_err) = (
            _bins(bands[b], n_bins) for b in (blue, red)
        )
        ratio = np.where((first > first_err) & (second > second_err), first / second, np.nan)
        colour = -2.5 * np.log10(ratio * zero[red] / zero[blue])
        error = MAG_PER_LN * np.hypot(first_err / first, second_err / second)
        name = f"{style.band_label(blue)} $-$ {style.band_label(red)}"
        keys = {"ms": 2.5, "lw": 0.6, "color": style.band_colour(blue), "label": name}
        below[0].errorbar(*_twice(phase, colour, error), fmt=marker, **keys)
    for axes in below:
        axes.set_ylabel("Colour (mag)")
        axes.legend(ncols=len(bands), loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    figure.axes[-1].set_xlabel(style.PHASE)
    return figure


def mirrored(bins: Any) -> Any:
    """Bins of phase p moved to 0.5 - p, which leaves both conjunctions in place."""
    return np.roll(bins[::-1], len(bins) // 2)


def asymmetry(curves: Mapping[str, Table]) -> Figure:
    bands, absolute = _by_band(curves)
    figure = style.new_figure(max(style.COLUMN_IN, 2.4 * len(bands)), 3.9)
    panels = figure.subplots(2, len(bands), sharex=True, height_ratios=[3, 2], squeeze=False)
    for (band, points), (top, bottom) in zip(bands.items(), panels.T, strict=True):
        phase, flux, error = _bins(points, _N_BINS if len(points) > 100 else 20)
        colour, scale, mean = style.band_colour(band), 1e6 if absolute else 1, abs(np.nanmean(flux))
        top.errorbar(
            phase, scale * flux, scale * error, fmt="o", ms=2.2, lw=0.6, color=colour, label="Data"
        )
        top.plot(phase, scale * mirrored(flux), "--", color="k", label="Mirrored")
        top.set(title=style.band_label(band), xlim=(0, 1))
        difference, error = (flux - mirrored(flux)) / mean, np.hypot(error, mirrored(error)) / mean
        bottom.axhline(0, color="0.6", lw=0.5)
        bottom.errorbar(phase, 100 * difference, 100 * error, fmt="o", ms=2.2, lw=0.6, color=colour)
        bottom.set_xlabel(style.PHASE)
    panels[0, 0].set_ylabel(f"Flux density ({style.MICROJANSKY})" if absolute else "Relative flux")
    panels[0, 0].legend(loc="upper left")
    panels[1, 0].set_ylabel("Data $-$ mirrored\n(% of mean flux)")
    return figure
