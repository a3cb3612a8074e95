"""Turn a finished fit into the samples, curves and summary that are stored."""

from typing import Any

import numpy as np
from astropy.table import Table, vstack

from ..model.model import Model
from ..model.parameters import Array
from ..model.phases import interpolate, phase_grid
from ..photometry.bands import MAG_PER_LN
from . import diagnostics
from .data import Data
from .fitting import Outcome
from .prior import Prior
from .result import FitResult

N_PRIOR_SAMPLES = 20_000
_CURVE_PHASES = 200
_UNITS = {"_deg": "deg", "_kms": "km/s", "_k": "K", "_kpc": "kpc", "_msun": "solMass", "_mag": "mag", "_d": "d"}


def unit_of(name: str) -> str | None:
    if name.endswith(("diffusion", "wind")):
        return "W / (m2 K)"
    return "mag" if name == "a_v" else _UNITS.get(name[name.rfind("_") :])


def _table(columns: dict[str, Any]) -> Table:
    return Table(columns, units={name: unit_of(name) for name in columns})


def _unwrapped(angles_deg: Array) -> Array:
    """Within half a turn of their mean, so that percentiles mean something."""
    mean = np.degrees(np.angle(np.exp(1j * np.radians(angles_deg)).mean()))
    return (angles_deg - mean + 180) % 360 + mean - 180


def _samples(outcome: Outcome, prior: Prior, rng: np.random.Generator) -> tuple[dict[str, Array], Array]:
    """Equally weighted samples of everything that varies, the best first, and their vectors."""
    posterior, likelihood, data = outcome.posterior, outcome.likelihood, outcome.likelihood.data
    rows = posterior.resample(prior.fit.sampling.effective_samples, rng)
    rows = np.roll(rows, -posterior.ln_likelihood[rows].argmax())
    values = prior.values(posterior.cube[rows])
    vectors = prior.vectors(values)
    for name in np.array(prior.names)[prior.periodic]:
        values[name] = _unwrapped(values[name])

    model = Model(data.bands, likelihood.resolution.mesh)
    _, first, copies = np.unique(rows, return_index=True, return_inverse=True)
    derived = [model.derive_vector(vector) for vector in vectors[first]]
    for name in derived[0]:
        values.setdefault(name, np.array([row[name] for row in derived])[copies])

    terms = likelihood.terms(likelihood.observe(vectors))
    for series, term in zip(data.all_series, terms, strict=True):
        draws = term.mean + term.sigma * np.r_[0, rng.standard_normal(len(rows) - 1)]
        if series is data.velocities:
            values["systemic_velocity_kms"] = draws
        else:
            values[f"offset_{data.name_of(series)}_mag"] = -MAG_PER_LN * np.log(np.maximum(draws, 1e-9))
    return values | {"ln_likelihood": posterior.ln_likelihood[rows]}, vectors


def _best_fit(outcome: Outcome, vector: Array) -> tuple[Table, Table]:
    """The data beside the best model, and that model round the orbit."""
    likelihood, data = outcome.likelihood, outcome.likelihood.data
    seen, grid = likelihood.observe(vector[None]), phase_grid(_CURVE_PHASES)
    points, curves = [], []
    for series, term in zip(data.all_series, likelihood.terms(seen), strict=True):
        bare, is_velocity = likelihood.curve(seen, series)[0], series is data.velocities
        offset = bare + term.mean[0] if is_velocity else bare * term.mean[0]
        labels = {"run": series.run, "band": "velocity" if is_velocity else series.band}
        columns = {
            "phase": series.phase,
            "bmjd_tdb": np.nan * series.phase if series.bmjd_tdb is None else series.bmjd_tdb,
            "value": series.value,
            "error": series.error,
            "model": interpolate(offset, series.phase, series.width),
        }
        points.append(Table({k: [v] * series.phase.size for k, v in labels.items()} | columns))
        smooth = interpolate(np.array([offset, bare]), grid, 0 * grid)
        columns = {"phase": grid, "model": smooth[0], "model_without_offset": smooth[1]}
        curves.append(Table({k: [v] * grid.size for k, v in labels.items()} | columns))
    tables = vstack(points), vstack(curves)
    for table in tables:
        table.meta["units"] = "Jy, or km/s where the band is 'velocity'"
    return tables


def _percentiles(samples: Array) -> dict[str, float]:
    lower, median, upper = np.percentile(samples, [16, 50, 84]).tolist()
    return {"median": median, "lower": lower, "upper": upper, "best": float(samples[0])}


def _surface(model: Model, vector: Array) -> dict[str, Array]:
    surface = model.surface_of_vector(vector)
    return {name: np.float32(getattr(surface, name)) for name in ("position", "normal", "temperature_k")}


def summarise(outcome: Outcome, prior: Prior, data: Data) -> FitResult:
    fit, posterior, likelihood = prior.fit, outcome.posterior, outcome.likelihood
    rng = np.random.default_rng([fit.seed, 5])
    values, vectors = _samples(outcome, prior, rng)
    points, curves = _best_fit(outcome, vectors[0])
    pulls = likelihood.pulls(vectors[:1], likelihood.observe(vectors[:1]))
    residuals = np.asarray((points["value"] - points["model"]) / points["error"])
    prior_values = prior.values(prior.draw(N_PRIOR_SAMPLES, rng))
    varying = [name for name, column in values.items() if np.ptp(column) > 0]

    summary: dict[str, Any] = {
        "label": fit.label,
        "simulated": data.simulated,
        "ln_z": posterior.ln_z,
        "ln_z_error": float(np.hypot(posterior.ln_z_error, outcome.ln_prior_mass_error)),
        "nested_ln_z": outcome.nested.ln_z,
        "nested_ln_z_error": outcome.nested.ln_z_error,
        "effective_samples": posterior.effective_samples,
        "pareto_k": posterior.pareto_k,
        "chi2": float(residuals @ residuals + sum(pull[0] ** 2 for pull in pulls.values())),
        "n_points": len(points) + len(pulls),
        "data_fingerprint": data.fingerprint(fit),
        "sampler": fit.sampler,
        "seed": fit.seed,
        "likelihood_calls": outcome.calls,
        "failed_solves": outcome.failed_solves,
        "numerics": vars(likelihood.resolution)
        | dict(zip(("chi2_at_best", "chi2_over_posterior"), outcome.numerics_chi2, strict=True)),
        "free_parameters": prior.names,
        "parameters": {n: _percentiles(column) for n, column in values.items() if n != "ln_likelihood"},
    }
    if data.simulated:
        summary["truth"] = data.truth
    model = Model(data.bands, "high")
    summary |= diagnostics.examine(summary, outcome, prior, points, model.light_outside_table(vectors[0]))
    return FitResult(
        summary=summary,
        samples=_table({name: values[name] for name in varying}),
        prior=_table({name: np.float32(prior_values[name]) for name in varying if name in prior_values}),
        points=points,
        curves=curves,
        surface=_surface(model, vectors[0]),
    )
