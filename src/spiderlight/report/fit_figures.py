"""Figures of one fit."""

from typing import Any

import corner
import numpy as np
from astropy.table import Table
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.ndimage import gaussian_filter1d

from ..errors import InputError
from ..inference.result import FitResult
from . import style
from .labels import label, literal, row_order

_MAP_PHASES = (0.0, 0.25, 0.5, 0.75)
_MAX_CORNER_PARAMETERS = 16


def _bands(result: FitResult) -> dict[str, Table]:
    points = result.points[result.points["band"] != "velocity"]
    return {b: points[points["band"] == b] for b in style.blue_to_red(points["band"].tolist())}


def _sigmas(points: Table) -> Any:
    return np.asarray((points["value"] - points["model"]) / points["error"])


def _temperature_maps(figure: Any, result: FitResult) -> None:
    surface = result.surface
    position, normal = (surface[name].reshape(3, -1) for name in ("position", "normal"))
    temperature = surface["temperature_k"].ravel()
    i = np.radians(result.summary["parameters"]["inclination_deg"]["best"])
    reach = 1.03 * np.linalg.norm(position, axis=0).max()
    panels = figure.subplots(len(_MAP_PHASES))
    for axes, phase in zip(panels, _MAP_PHASES, strict=True):
        angle = 2 * np.pi * (phase - 0.25)
        sight = np.array([-np.sin(i) * np.cos(angle), np.sin(i) * np.sin(angle), np.cos(i)])
        right = np.array([-np.sin(angle), -np.cos(angle), 0])
        seen = sight @ normal > 0
        x, y = right @ position[:, seen], np.cross(sight, right) @ position[:, seen]
        keys = {"vmin": temperature.min(), "vmax": temperature.max(), "rasterized": True}
        image = axes.tripcolor(x, y, temperature[seen], shading="gouraud", cmap="inferno", **keys)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axes.set_title(f"Phase {phase:g}", pad=0)
        axes.set_axis_off()
    epoch = f" in {literal(str(surface['epoch']))}" if "epoch" in surface else ""
    figure.colorbar(image, ax=panels, label=f"Temperature{epoch} (K)", aspect=40)


def fit(result: FitResult) -> Figure:
    """The best fit with and without its offsets, its residuals, and the companion as we see it."""
    bands = _bands(result)
    figure = style.new_figure(style.PAGE_IN, 2.0 + 1.3 * max(len(bands), 2))
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[2.6, 1])[0]
    *panels, bottom = left.subplots(len(bands) + 1, sharex=True)
    for axes, (band, points) in zip(panels, bands.items(), strict=True):
        colour = style.band_colour(band)
        style.scatter(axes, points["phase"], 1e6 * points["value"], 1e6 * points["error"], colour)
        for curve in result.curves[result.curves["band"] == band].group_by("run").groups:
            lines = axes.plot(curve["phase"], 1e6 * curve["model"], "k-", zorder=3)
            lines += axes.plot(
                curve["phase"], 1e6 * curve["model_without_offset"], "k--", lw=0.7, zorder=3
            )
        low, high = 1e6 * np.percentile(points["value"], [0.3, 99.7])
        ends = np.r_[low, high, lines[0].get_ydata(), lines[1].get_ydata()]
        axes.set_ylim(ends.min() - 0.12 * np.ptp(ends), ends.max() + 0.12 * np.ptp(ends))
        axes.set_ylabel(f"{style.band_label(band)} ({style.MICROJANSKY})")
        phase, mean, error = style.binned(
            points["phase"], _sigmas(points), np.ones(len(points)), 40
        )
        bottom.plot(
            phase, mean / error, style.MARKERS[panels.index(axes) % 9], ms=2.5, color=colour
        )
    names = ["Best fit", "Without the band's offset"]
    panels[0].legend(
        lines, names, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0
    )
    bottom.axhspan(-2, 2, color="0.9", zorder=0)
    bottom.set(xlabel=style.PHASE, ylabel="Binned residual ($\\sigma$)", xlim=(0, 1))
    _temperature_maps(right, result)
    return figure


def residuals(result: FitResult) -> Figure:
    bands = _bands(result)
    figure = style.new_figure(style.COLUMN_IN + 1, 1.0 + 1.4 * len(bands))
    panels = figure.subplots(len(bands), sharex=True, squeeze=False)[:, 0]
    for axes, (band, points) in zip(panels, bands.items(), strict=True):
        series = points["phase"], 1e6 * (points["value"] - points["model"]), 1e6 * points["error"]
        style.scatter(axes, *series, style.band_colour(band))
        axes.axhline(0, color="0.4", lw=0.5)
        if len(points) > 250:
            axes.errorbar(*style.binned(*series, 40), fmt="ko", ms=2, lw=0.6, zorder=3)
        reach = 1.5 * np.percentile(np.abs(series[1]), 98)
        axes.set(ylabel=f"Residual ({style.MICROJANSKY})", ylim=(-reach, reach), xlim=(0, 1))
        chi2 = np.mean(_sigmas(points) ** 2)
        axes.set_title(
            f"{style.band_label(band)}: $\\chi^2$ per point = {chi2:.2f}", loc="left", pad=3
        )
    panels[-1].set_xlabel(style.PHASE)
    return figure


def velocity(result: FitResult) -> Figure:
    points, curve = (table[table["band"] == "velocity"] for table in (result.points, result.curves))
    if not len(points):
        raise InputError("this fit has no velocity curve. Give the target velocities")
    figure = style.new_figure(style.COLUMN_IN, 3.7)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    best = {name: p["best"] for name, p in result.summary["parameters"].items()}
    k_eff = best["k_eff_kms"]
    style.scatter(top, points["phase"], points["value"], points["error"], style.BLUE)
    text = f"$K_\\mathrm{{eff}}$ = {k_eff:.0f} km s$^{{-1}}$"
    top.plot(curve["phase"], curve["model"], color=style.VERMILION, label=text)
    top.axhline(best["systemic_velocity_kms"], color="0.4", ls=":", label="Systemic velocity")
    top.set_ylabel("Radial velocity (km s$^{-1}$)")
    top.legend(loc="lower center")
    bottom.axhline(0, color="0.4", lw=0.5)
    style.scatter(
        bottom, points["phase"], points["value"] - points["model"], points["error"], style.BLUE
    )
    bottom.set(xlabel=style.PHASE, ylabel="Residual\n(km s$^{-1}$)", xlim=(0, 1))
    return figure


def _draw_prior(axes: Any, draws: Any, periodic: bool) -> None:
    """The prior's shape across the panel. Its height is arbitrary, as it is often far wider."""
    x = np.linspace(axes.get_xlim()[0], axes.get_xlim()[1], 100)
    low, first, third, high = np.percentile(draws, [0.02, 25, 75, 99.98])
    reach = max(third + 3 * (third - first), x[-1])  # a mass's prior has a very long tail
    counts, edges = np.histogram(draws, 100, (low, min(high, reach)))
    centres = (edges[1:] + edges[:-1]) / 2
    smooth = gaussian_filter1d(counts.astype(float), 3, mode="reflect")
    density = np.interp(x, centres, smooth, period=360 if periodic else None)
    density *= periodic | ((x >= draws.min()) & (x <= draws.max()))
    if density.max() > 0:
        axes.plot(x, 0.8 * axes.get_ylim()[1] * density / density.max(), color=style.ORANGE, lw=1.5)


def corner_plot(result: FitResult) -> Figure:
    free = sorted(result.summary["free_parameters"], key=row_order)[: _MAX_CORNER_PARAMETERS - 1]
    names = [n for n in dict.fromkeys([*free, "pulsar_mass_msun"]) if n in result.samples.colnames]
    size = max(1.05 * len(names) + 1.2, 4)
    figure = Figure((size, size))
    if not names:
        figure.text(0.5, 0.5, "The fit has too few distinct samples to draw.", ha="center")
        return figure
    samples = np.column_stack([result.samples[name] for name in names])
    truth = result.summary.get("truth", {})
    corner.corner(
        samples,
        fig=figure,
        bins=24,
        labels=[label(name).axis.replace(" (W", "\n(W") for name in names],
        truths=[truth.get(name) for name in names],
        truth_color=style.GREEN,
        color=style.BLUE,
        levels=(0.393, 0.865),
        smooth=0.8,
        plot_datapoints=False,
        plot_density=False,
        fill_contours=True,
        max_n_ticks=3,
        labelpad=0.16,
        quiet=True,
        label_kwargs={"fontsize": 11},
    )
    for name, axes in zip(names, figure.axes[:: len(names) + 1], strict=True):
        if name in result.prior.colnames:
            _draw_prior(axes, np.asarray(result.prior[name], float), name.endswith("phi_deg"))
    key = {"Posterior (1 and 2$\\sigma$)": style.BLUE, "Prior (height arbitrary)": style.ORANGE}
    key |= {"Injected": style.GREEN} if truth else {}
    handles = [Line2D([], [], color=colour, lw=2) for colour in key.values()]
    figure.legend(
        handles,
        list(key),
        loc="upper right",
        bbox_to_anchor=(0.97, 0.93),
        fontsize=min(1.3 * size, 13),
    )
    margin = 1.05 / size
    figure.subplots_adjust(margin, margin, 1 - 0.15 / size, 1 - 0.6 / size, 0.06, 0.06)
    return figure
