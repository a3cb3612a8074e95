"""The tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import constants, units
from astropy.table import Table
from astropy.time import Time

from ..io.dates import DAY_S
from ..io.settings import Settings
from .fits import (
    COMPARED,
    Summaries,
    any_simulated,
    caveats,
    heading,
    model_average,
    quantities,
    same_data,
    shared_value,
    unassuming,
)
from .labels import Label, label, row_order, titled
from .sheet import Cell, Sheet, Value

_INTERVALS = (
    "Values are medians, with the 16th and 84th percentiles. Those without errors are fixed."
)
# Rows that are left out while every fit has this value.
_UNREMARKABLE = {"beta": 0.08}


class Published(Settings):
    source: str = ""
    fits: dict[str, dict[str, float | tuple[float, float, float]]] = {}
    notes: dict[str, str] = {}


def _row_names(columns: list[dict[str, Value]]) -> list[str]:
    def is_remarkable(name: str, value: Value) -> bool:
        usual = _UNREMARKABLE.get(name, 0)
        return bool(value.below or value.above or (value.value != usual and name != "period_d"))

    names = {n: None for column in columns for n, v in column.items() if is_remarkable(n, v)}
    return sorted(names, key=row_order)


def _by_quantity(
    title: str,
    columns: Mapping[str, tuple[str, dict[str, Value]]],
    fits: Summaries,
    notes: list[str],
) -> Sheet:
    """``columns`` maps a key to a heading and its values."""
    names = _row_names([values for _, values in columns.values()])
    rows: list[list[Cell]] = [[label(n), *(v.get(n) for _, v in columns.values())] for n in names]
    header: list[Cell] = ["Quantity", *(text for text, _ in columns.values())]
    notes = [_INTERVALS, *notes, *caveats(fits)]
    return Sheet(title, ["quantity", *columns], header, rows, any_simulated(fits), notes, names)


def parameters(fits: Summaries, title: str) -> Sheet:
    columns = {
        name: (heading(name, summary), quantities(summary)) for name, summary in fits.items()
    }
    groups = "; ".join(", ".join(group) for group in same_data(fits))
    notes = [f"Compare evidences only among fits of the same data: {groups}."] * (";" in groups)
    return _by_quantity(titled(title, "fitted parameters"), columns, fits, notes)


def comparison(fits: Summaries, title: str, published: Published) -> Sheet:
    """One fit, beside the published values and the injected ones."""
    name, summary = next(iter(fits.items()))
    ours, notes = quantities(summary), []
    columns = {"fitted": (heading(name, summary), ours)}
    if summary["simulated"]:
        truth = {n: Value(v, figures=4) for n, v in summary["truth"].items() if n in ours}
        columns["injected"] = "Injected", truth
    if theirs := published.fits.get(name):
        values = {n: Value(*v) if isinstance(v, tuple) else Value(v) for n, v in theirs.items()}
        columns["published"] = published.source or "Published", values
        if summary["simulated"]:
            notes.append(
                "The published values are of the real source: this fit does not test them."
            )
        notes += [published.notes[name]] if name in published.notes else []
    return _by_quantity(titled(title, name), columns, fits, notes)


def models(fits: Summaries, title: str) -> Sheet:
    """How much the main results depend on the model, among the fits of the same data."""
    group, *others = same_data(fits)
    best = next(iter(group.values()))
    rows: list[list[Cell]] = []
    for name, summary in group.items():
        error = max(float(np.hypot(summary["ln_z_error"], best["ln_z_error"])), 0.01) * (
            summary is not best
        )
        bayes = Value(summary["ln_z"] - best["ln_z"], error, error)
        rows.append([heading(name, summary), *(shared_value(summary, n) for n in COMPARED), bayes])
    medians = np.array(
        [[shared_value(summary, n).value for n in COMPARED] for summary in unassuming(group)]
    )
    rows.append(
        ["Range of the medians", *(Value(x, figures=2) for x in np.ptp(medians, axis=0)), None]
    )
    rows.append(
        ["Scatter of the medians", *(Value(x, figures=2) for x in medians.std(axis=0)), None]
    )
    rows.append(["Weighted by evidence", *(model_average(group, name) for name in COMPARED), None])
    notes = [
        _INTERVALS,
        "The Bayes factor is against the first fit. The last three rows leave out fits "
        "that are unconverged or that fix one of these quantities.",
    ]
    if others:
        notes.append(
            f"Left out, because they fit other data: {', '.join(n for g in others for n in g)}."
        )
    header: list[Cell] = ["Fit", *map(label, COMPARED), Label("Log Bayes factor", r"\ln B")]
    keys, title = ["fit", *COMPARED, "ln_bayes_factor"], titled(title, "dependence on the model")
    return Sheet(title, keys, header, rows, any_simulated(fits), notes + caveats(group))


def _phase_coverage(phase: Any, span_orbits: float | None) -> float:
    if span_orbits is not None:
        return span_orbits
    gaps = np.diff(np.sort(phase), append=np.min(phase) + 1)
    return float(1 - gaps[gaps > 0.1].sum())


def observations(curves: Mapping[str, Table], title: str) -> Sheet:
    columns = {
        "run": Label("Run"),
        "band": Label("Band"),
        "start": Label("Start"),
        "points": Label("Points"),
        "rejected": Label("Rejected"),
        "exposure": Label("Exposure", unit="s"),
        "coadds": Label("Co-adds"),
        "orbits": Label("Orbits covered"),
        "seeing": Label("Seeing", unit="arcsec"),
        "airmass": Label("Airmass"),
    }
    rows: list[list[Cell]] = []
    for run, table in curves.items():
        time = next((name for name in ("mjd_utc", "bmjd_tdb") if name in table.colnames), None)
        scale, airmass = table.meta.get("arcsec_per_px"), table.meta.get("airmass")
        shortest_s = min(np.median(own["exposure_s"]) for own in table.group_by("band").groups)
        for band in dict.fromkeys(table["band"].tolist()):
            own, made = table[table["band"] == band], table.meta.get("bands", {}).get(band, {})
            exposure_s, fwhm_px = float(np.median(own["exposure_s"])), made.get("median_fwhm_px")
            start = span = None
            if time:
                mjd = own[time].min() - exposure_s / DAY_S / 2
                stamp = Time(mjd, format="mjd", scale="tai", precision=0).iso
                start = f"{stamp} {'UTC' if time == 'mjd_utc' else 'TDB, barycentric'}"
                span = float(np.ptp(own[time])) / table.meta["period_d"]
            rows.append(
                [
                    run,
                    band,
                    start,
                    Value(len(own), figures=9),
                    Value(sum(made["rejected"].values())) if made else None,
                    Value(exposure_s, figures=4) if exposure_s else None,
                    Value(round(exposure_s / shortest_s)) if made else None,
                    Value(round(_phase_coverage(own["phase"], span), 2)),
                    Value(fwhm_px * scale, figures=3) if fwhm_px and scale else None,
                    f"{airmass[0]:.2f}-{airmass[1]:.2f}" if airmass else None,
                ]
            )
    simulated = any(table.meta.get("simulated") for table in curves.values())
    return Sheet(
        titled(title, "observations"), list(columns), list(columns.values()), rows, simulated
    )


def kelvin_helmholtz_yr(mass_msun: float, radius_rsun: float, temperature_k: float) -> float:
    """G M^2 / 2 R L."""
    mass, radius = mass_msun * units.M_sun, radius_rsun * units.R_sun
    luminosity = 4 * np.pi * radius**2 * constants.sigma_sb * (temperature_k * units.K) ** 4
    return float((constants.G * mass**2 / (2 * radius * luminosity)).to_value("yr"))


def timescales(fits: Summaries, title: str) -> Sheet:
    """The companion's thermal timescales, at each fit's median values."""
    volume = 0.4 * units.M_sun / (1 * units.g / units.cm**3)
    radius = float(((3 * volume / 4 / np.pi) ** (1 / 3)).to_value("R_sun"))
    stars = {"The paper's example, recomputed": (0.4, radius, 5500.0)}
    marked = {}
    for name, summary in fits.items():
        p = {key: v["median"] for key, v in summary["parameters"].items()}
        speed = p["v_sin_i_kms"] / np.sin(np.radians(p["inclination_deg"])) * units.km / units.s
        radius = float((speed * p["period_d"] * units.day / (2 * np.pi)).to_value("R_sun"))
        stars[heading(name, summary)] = p["companion_mass_msun"], radius, p["t_night_k"]
        sources = ("companion_mass_msun", "v_sin_i_kms", "t_night_k")
        marked[heading(name, summary)] = [n in summary.get("mostly_prior", ()) for n in sources]
    rows: list[list[Cell]] = []
    for name, star in stars.items():
        myr = kelvin_helmholtz_yr(*star) / 1e6
        rough = [Value(x, figures=2) for x in (myr, 2 * myr, 10 / (2e6 * myr))]
        cells = [*(Value(x, figures=3) for x in star), *rough]
        marks = marked.get(name, [False] * 3)
        marks = [*marks, *[any(marks)] * len(rough)]
        rows.append(
            [name, *(c._replace(mostly_prior=m) for c, m in zip(cells, marks, strict=True))]
        )
    rows.append(["As published", Value(0.4), None, Value(5500), Value(20), Value(0.1), Value(1e-4)])
    columns = {
        "star": Label("Star"),
        "mass": label("companion_mass_msun"),
        "radius": Label("Radius", "R", "solRad"),
        "temperature": Label("Temperature", "T", "K"),
        "kelvin_helmholtz": Label("Kelvin-Helmholtz time", r"\tau_\mathrm{KH}", "Myr"),
        "envelope": Label("Envelope time / f (1 - f)", "", "Myr"),
        "fraction": Label("f for 10 yr"),
    }
    notes = [
        "The Kelvin-Helmholtz time is G M^2 / 2 R L, with L from the night side's temperature.",
        "That equals G rho M / (6 sigma T^4), a quarter of the second form in Stringer et al. "
        "(2021), which gave their value for 1 g/cm3.",
        "The envelope's time is G M_core M_envelope / R L, with a fraction f of the mass in the "
        "envelope. The paper omits its equation, and its coefficient is far below ours.",
        *caveats({name: summary for name, summary in fits.items() if not summary["converged"]}),
    ]
    title = titled(title, "thermal timescales")
    return Sheet(title, list(columns), list(columns.values()), rows, any_simulated(fits), notes)
