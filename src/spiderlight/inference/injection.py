"""Injection and recovery: if the posteriors are right, the truth's rank in them is uniform."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.heating import SOLVED
from ..model.phases import interpolate
from ..orbit.ephemeris import Ephemeris
from ..photometry.bands import MAG_PER_LN
from . import diagnostics, fitting
from .data import Data, Series
from .numerics import FINEST
from .prediction import Predictor
from .prior import Points, Prior
from .settings import Fit


def red_noise(seconds: Any, timescale_s: float, rng: np.random.Generator) -> Any:
    """A damped random walk of unit variance."""
    order, walk = np.argsort(seconds), rng.standard_normal(seconds.size)
    memory = np.exp(-np.diff(seconds[order]) / timescale_s)
    for kept, before, now in zip(memory, order[:-1], order[1:], strict=True):
        walk[now] = kept * walk[before] + np.sqrt(1 - kept**2) * walk[now]
    return walk


def observe(template: Data, fit: Fit, truth: Points, rng: np.random.Generator) -> tuple[Data, Fit]:
    """The template's measurements, made of another system with the same signal-to-noise ratios."""
    predicted = Predictor(template, fit, FINEST)(truth)
    if predicted.status[0] != SOLVED:
        raise ValueError("the injected system has no model")
    made: list[Series] = []
    for series, curve in zip(template.all_series, predicted.curves, strict=True):
        exact, error = interpolate(curve[0], series.phase, series.width), series.error
        if series is template.velocities:
            value = rng.normal(exact + rng.uniform(*fit.systemic_velocity_kms), error)
        else:
            exact = exact * rng.normal(1, series.calibration_error_mag / MAG_PER_LN)
            error = error * exact.mean() / np.abs(series.value).mean()
            value = rng.normal(exact, error * truth.get(f"error_scale_{series.band}", default=1))
            if fit.noise.red_noise_mag and series.bmjd_tdb is not None:
                walk = red_noise(
                    86400 * series.bmjd_tdb, truth.values["red_noise_timescale_s"][0], rng
                )
                value += (
                    walk * exact.mean() * truth.values[f"red_noise_{series.band}_mag"] / MAG_PER_LN
                )
        made.append(replace(series, value=value, error=error))
    measured = {
        name: given.model_copy(
            update={"value": rng.normal(predicted.singles[name][0], given.error)}
        )
        for name, given in fit.measurements
        if given
    }
    n = len(template.photometry)
    data = Data(made[:n], made[n] if template.velocities else None, simulated=True)
    return data, fit.model_copy(
        update={"measurements": fit.measurements.model_copy(update=measured)}
    )


def recover(
    template: Data, fit: Fit, ephemeris: Ephemeris, number: int, **run: Any
) -> dict[str, Any]:
    """Draw a system from the fit's prior, observe it, fit it, and rank the truth."""
    rng, prior = np.random.default_rng([fit.seed, number, 6]), Prior(fit, ephemeris, template.bands)
    truth = prior.points(prior.draw(1, rng))
    data, fit = observe(template, fit, truth, rng)
    outcome = fitting.run(data, Prior(fit, ephemeris, data.bands), **run)
    found, weights = prior.points(outcome.posterior.cube).values, outcome.posterior.weights
    names = [n for n in dict.fromkeys([*prior.names, "pulsar_mass_msun"]) if np.ptp(found[n]) > 0]
    failures = diagnostics.failures(outcome)
    return {
        "simulated": True,
        "converged": not failures,
        "convergence_failures": failures,
        "likelihood_calls": outcome.calls,
        "numerics": vars(outcome.likelihood.resolution),
        "truth": {name: float(truth.values[name][0]) for name in names},
        "ranks": {name: float(weights @ (found[name] < truth.values[name])) for name in names},
    }
