"""Reasons not to trust a fit, and things its owner should know."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import Table
from scipy.stats import chi2

from ..model.parameters import Array
from . import importance, numerics
from .fitting import Outcome
from .prior import Prior

_MAX_LIGHT_OUTSIDE = 0.01
_TAIL = 0.001  # of a prior without ends
_LAGS = (1, 2, 5, 10, 20, 50)


def failures(outcome: Outcome) -> list[str]:
    tests = {
        "the nested run stopped early: raise sampling.max_calls": not outcome.nested.finished,
        f"fewer than {importance.MIN_EFFECTIVE_SAMPLES} effective samples": (
            outcome.posterior.effective_samples < importance.MIN_EFFECTIVE_SAMPLES
        ),
        f"the error of ln Z is above {importance.MAX_LN_Z_ERROR}": (
            outcome.ln_z_error > importance.MAX_LN_Z_ERROR
        ),
        f"the weights have a heavy tail: Pareto k is above {importance.MAX_PARETO_K}": (
            outcome.posterior.pareto_k > importance.MAX_PARETO_K
        ),
        "the mesh or the phase grid is too coarse": max(outcome.numerics_chi2) > numerics.MAX_CHI2,
    }
    return [reason for reason, failed in tests.items() if failed]


def prior_edges(outcome: Outcome, prior: Prior) -> dict[str, str]:
    """Parameters whose posterior is piled against an end of their prior, and which end."""
    cube = outcome.posterior.cube[outcome.posterior.resample(4000, np.random.default_rng(0))]
    edges = {}
    for u, name, periodic in zip(cube.T, prior.names, prior.periodic, strict=True):
        for end, distance in (("lower", u), ("upper", 1 - u)):
            # Piled up: nearer the edge than its own width, and far narrower than the prior.
            near, median = np.percentile(distance, [16, 50])
            piled = near < median / 2 < 0.1 if prior.distributions[name].range else median < _TAIL
            if piled and not periodic:
                edges[name] = end
    # A limit on a derived value cuts through the cube, so look for it just beyond the samples.
    nudged = np.clip(cube + 0.2 * (cube - np.roll(cube, 1, axis=0)), 0, 1)
    for name, kept in prior.limits_met(prior.points(nudged)).items():
        if np.mean(~kept) > 0.02:
            edges[name] = "limit"
    return edges


def autocorrelation(points: Table) -> dict[str, dict[str, Any]]:
    """Of each series' residuals, in order of time, or else of phase.

    ``red_noise`` is how much more the means of 20 points scatter than white noise would let them.
    """
    found = {}
    for rows in points.group_by(["run", "band"]).groups:
        order = np.lexsort([rows["phase"], np.nan_to_num(rows["bmjd_tdb"])])
        residuals = np.asarray((rows["value"] - rows["model"]) / rows["error"])[order]
        n, power = residuals.size, max(residuals @ residuals, 1e-300)
        lags = [lag for lag in _LAGS if lag < n / 2]
        correlation = {str(lag): float(residuals[lag:] @ residuals[:-lag] / power) for lag in lags}
        n_bins = n // 20
        sums = residuals[: 20 * n_bins].reshape(n_bins, 20).sum(axis=1)
        excess = float(sums @ sums / 20 / (power / n))
        significant = correlation.get("1", 0) > 4 / np.sqrt(n) or (
            n_bins > 0 and chi2.sf(excess, n_bins) < 1e-4
        )
        found[f"{rows['run'][0]} {rows['band'][0]}"] = {
            "n_points": n,
            "chi2": float(residuals @ residuals),
            "autocorrelation": correlation,
            "red_noise": float(np.sqrt(excess / n_bins)) if n_bins else None,
            "white": not significant,
        }
    return found


def examine(
    summary: Mapping[str, Any], outcome: Outcome, prior: Prior, points: Table, outside: Array
) -> dict[str, Any]:
    reasons, edges = failures(outcome), prior_edges(outcome, prior)
    residuals, noise = autocorrelation(points), prior.fit.noise
    light_outside = dict(zip(outcome.likelihood.data.bands, outside.tolist(), strict=True))
    notes = [
        f"the posterior is piled against the limit on {name}"
        if end == "limit"
        else f"{name} is piled against its prior's {end} edge"
        for name, end in edges.items()
    ]
    data = outcome.likelihood.data
    for series in data.photometry:
        name = f"offset_{data.name_of(series)}_mag"
        offset = summary["parameters"][name]["median"]
        if abs(offset) > 5 * series.calibration_error_mag + 1e-6:
            notes.append(f"{name} is {offset:.2f}, far outside its prior: check the calibration")
    if outside.max() > _MAX_LIGHT_OUTSIDE:
        notes.append(
            f"up to {outside.max():.0%} of a band's light is from outside the atmosphere table"
        )
    if outcome.failed_solves:
        notes.append(
            f"heat redistribution failed {outcome.failed_solves} times; those draws were excluded"
        )
    if red := [
        name
        for name, series in residuals.items()
        if not series["white"] and not noise.red_noise_mag
    ]:
        notes.append(
            f"the residuals are not white ({', '.join(red)}), so the intervals are too narrow. "
            "Try another model, or noise.red_noise_mag"
        )
    if not noise.priors() and chi2.sf(summary["chi2"], summary["n_points"]) < 1e-4:
        notes.append(
            f"chi-squared per point is {summary['chi2'] / summary['n_points']:.2f}: a poor fit"
        )
    return {
        "converged": not reasons,
        "convergence_failures": reasons,
        "warnings": notes,
        "prior_edges": edges,
        "light_outside_table": light_outside,
        "residuals": residuals,
    }
