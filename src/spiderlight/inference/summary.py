"""Turn a finished fit into the samples, curves and summary that are stored."""

from typing import Any

import numpy as np
from astropy.table import Table, vstack

from ..model.model import Model
from ..model.parameters import Array
from ..model.phases import interpolate, phase_grid
from ..photometry.bands import MAG_PER_LN
from . import diagnostics
from .fitting import Outcome
from .parameters import meaning_of
from .prior import Points, Prior
from .result import FitResult

N_PRIOR_SAMPLES = 10_000
_CURVE_PHASES = 200


def _table(columns: dict[str, Any]) -> Table:
    return Table(columns, units={name: meaning_of(name).parameter.unit or None for name in columns})


def _unwrapped(angles: Array, period: float) -> Array:
    """Within half a turn of their mean, so that percentiles mean something."""
    mean = np.angle(np.exp(2j * np.pi * angles / period).mean()) * period / (2 * np.pi)
    return (angles - mean + period / 2) % period + mean - period / 2


def _samples(
    outcome: Outcome, prior: Prior, rng: np.random.Generator, threads: int
) -> tuple[dict[str, Array], Points]:
    """Equally weighted samples of every quantity, with the best fit first, and that best fit."""
    posterior, likelihood, data = outcome.posterior, outcome.likelihood, outcome.likelihood.data
    rows = posterior.resample(prior.fit.sampling.effective_samples, rng)
    rows = np.roll(rows, -posterior.ln_likelihood[rows].argmax())
    points = prior.points(posterior.cube[rows])
    values = dict(points.values)
    for name in np.array(prior.names)[prior.periodic].tolist():
        values[name] = _unwrapped(values[name], meaning_of(name).parameter.turn or 1)

    model = Model(data.bands, likelihood.resolution.mesh)
    _, first, copies = np.unique(rows, return_index=True, return_inverse=True)
    for prefix, vectors in reversed(points.vectors.items()):
        for name, column in model.derive_vectors(vectors[first], threads).items():
            # The plain names are the first epoch's.
            if not name.endswith("mass_msun"):
                values[prefix + name] = values[name] = column[copies]

    for series, term in zip(
        data.all_series, likelihood.terms(points, likelihood.predict(points)), strict=True
    ):
        draws = term.mean + term.sigma * np.r_[0, rng.standard_normal(len(rows) - 1)]
        if series is data.velocities:
            values["systemic_velocity_kms"] = draws
        else:
            values[f"offset_{data.name_of(series)}_mag"] = -MAG_PER_LN * np.log(
                np.maximum(draws, 1e-9)
            )
    return values | {"ln_likelihood": posterior.ln_likelihood[rows]}, points[:1]


def _best_fit(outcome: Outcome, best: Points) -> tuple[Table, Table]:
    """The data beside the best model, and that model round the orbit."""
    likelihood, data = outcome.likelihood, outcome.likelihood.data
    predicted, grid = likelihood.predict(best), phase_grid(_CURVE_PHASES)
    points, curves = [], []
    terms = likelihood.terms(best, predicted)
    for series, (bare,), term in zip(data.all_series, predicted.curves, terms, strict=True):
        is_velocity = series is data.velocities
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


def _surface(model: Model, vector: Array) -> dict[str, Any]:
    surface = model.surface_of_vector(vector)
    return {
        name: np.float32(getattr(surface, name)) for name in ("position", "normal", "temperature_k")
    }


def summarise(outcome: Outcome, prior: Prior, threads: int = 1) -> FitResult:
    fit, posterior, likelihood = prior.fit, outcome.posterior, outcome.likelihood
    data = likelihood.data
    rng = np.random.default_rng([fit.seed, 5])
    values, best = _samples(outcome, prior, rng, threads)
    points, curves = _best_fit(outcome, best)
    pulls = likelihood.pulls(likelihood.predict(best))
    residuals = np.asarray((points["value"] - points["model"]) / points["error"])
    prior_values = prior.points(prior.draw(N_PRIOR_SAMPLES, rng)).values
    varying = [name for name, column in values.items() if np.ptp(column) > 0]

    summary: dict[str, Any] = {
        "label": fit.label,
        "simulated": data.simulated,
        "ln_z": outcome.ln_z,
        "ln_z_error": outcome.ln_z_error,
        "ln_z_sampling_error": outcome.ln_z_sampling_error,
        "nested_ln_z": outcome.nested.ln_z,
        "nested_ln_z_error": outcome.nested.ln_z_error,
        "effective_samples": posterior.effective_samples,
        "pareto_k": posterior.pareto_k,
        "chi2": float(residuals @ residuals + sum(pull[0] ** 2 for pull in pulls)),
        "n_points": len(points) + len(pulls),
        "data_fingerprint": data.fingerprint(fit),
        "sampler": fit.sampler,
        "seed": fit.seed,
        "likelihood_calls": outcome.calls,
        "failed_solves": outcome.failed_solves,
        "numerics": vars(likelihood.resolution)
        | {"ln_z_shift": outcome.ln_z_shift.value, "ln_z_shift_error": outcome.ln_z_shift.error}
        | dict(zip(("chi2_at_best", "chi2_over_posterior"), outcome.numerics_chi2, strict=True)),
        "free_parameters": prior.names,
        "parameters": {
            n: _percentiles(column) for n, column in values.items() if n != "ln_likelihood"
        },
    }
    if data.simulated:
        summary["truth"] = data.truth
    model = Model(data.bands, "high")
    outside = np.max([model.light_outside_table(v[0]) for v in best.vectors.values()], axis=0)
    summary |= diagnostics.examine(summary, outcome, prior, points, outside)
    return FitResult(
        summary=summary,
        samples=_table({name: values[name] for name in varying}),
        prior=_table(
            {name: np.float32(prior_values[name]) for name in varying if name in prior_values}
        ),
        points=points,
        curves=curves,
        surface=_surface(model, best.first[0])
        | ({"epoch": next(iter(fit.epochs))} if fit.epochs else {}),
    )
