"""What a set of parameters predicts for each of the data's series and single measurements."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model import roche
from ..model.atmosphere import wavelength_and_extinction
from ..model.model import VELOCITY_BAND, Model, sinusoid_amplitude
from ..model.parameters import K2, MASS_RATIO, Array
from ..model.phases import phase_grid, shifted
from .data import Data
from .prior import Points, prefixes
from .settings import Fit

THIRD_LIGHT_NM = 550.0


@dataclass(frozen=True)
class Resolution:
    """The mesh, and the numbers of phases at which fluxes and velocities are computed."""

    mesh: str = "default"
    n_phases: int = 25
    n_velocity_phases: int = 7


class Prediction(NamedTuple):
    """``curves`` are on the phase grids, before any calibration offset or systemic velocity."""

    curves: list[Array]
    singles: dict[str, Array]
    status: Array


class Predictor:
    def __init__(self, data: Data, fit: Fit, resolution: Resolution, threads: int = 1) -> None:
        self._data, self._fit, self._threads = data, fit, threads
        self._grids = phase_grid(resolution.n_phases), phase_grid(resolution.n_velocity_phases)
        first = prefixes(fit)[0]
        listed = {run: f"{name}:" for name, epoch in fit.epochs.items() for run in epoch.runs}
        self._prefix_of = [listed.get(series.run, first) for series in data.all_series]
        moving = {self._prefix_of[-1]} if data.velocities else set()
        moving |= {first} if fit.measurements.k_eff_kms else set()
        self._epochs = {}
        for prefix in prefixes(fit):
            own = zip(data.photometry, self._prefix_of, strict=False)
            bands = list(dict.fromkeys(series.band for series, p in own if p == prefix))
            extra = [VELOCITY_BAND] * (
                not bands or (prefix in moving and bands[-1] != VELOCITY_BAND)
            )
            self._epochs[prefix] = (
                Model(bands + extra, resolution.mesh),
                bands,
                int(prefix in moving),
            )

    def __call__(self, points: Points) -> Prediction:
        seen = {
            prefix: model.observe_vectors(
                points.vectors[prefix],
                self._grids[0],
                len(bands),
                self._grids[1],
                moving,
                self._threads,
            )
            for prefix, (model, bands, moving) in self._epochs.items()
        }
        curves = []
        for series, prefix in zip(self._data.all_series, self._prefix_of, strict=True):
            if series is self._data.velocities:
                curve = seen[prefix].velocity_kms[:, 0]
            else:
                curve = seen[prefix].flux_jy[:, self._epochs[prefix][1].index(series.band)]
                if (extra_ujy := points.get("third_light_ujy", prefix)) is not None:
                    frequency = THIRD_LIGHT_NM / wavelength_and_extinction(series.band)[0]
                    index = points.get("third_light_index", prefix, 0.0)
                    curve = curve + (1e-6 * extra_ujy * frequency**index)[:, None]
            offset = points.get("phase_offset", prefix)
            curves.append(curve if offset is None else shifted(curve, offset))

        first, p = next(iter(seen.values())), points.first
        singles = {
            "k_eff_kms": lambda: sinusoid_amplitude(first.velocity_kms[:, 0]),
            "v_sin_i_kms": lambda: p[:, K2] * (1 + 1 / p[:, MASS_RATIO]) * first.volume_radius,
            "eclipse_width": lambda: roche.eclipse_widths(p),
        }
        measured = {name: singles[name]() for name, given in self._fit.measurements if given}
        return Prediction(curves, measured, np.max([own.status for own in seen.values()], axis=0))
