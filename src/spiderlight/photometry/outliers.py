"""Outliers and flares, found before any fit so that every model is given the same points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .counts import Array
from .spikes import find_spikes


class Curve(Protocol):
    """One band of one run, in any flux unit and any order. ``width`` is the exposure in orbits."""

    @property
    def run(self) -> str: ...
    @property
    def band(self) -> str: ...
    @property
    def phase(self) -> Array: ...
    @property
    def width(self) -> Array: ...
    @property
    def value(self) -> Array: ...
    @property
    def error(self) -> Array: ...
    @property
    def bmjd_tdb(self) -> Array | None: ...


@dataclass
class Findings:
    """For each curve, each point's reason to go: "outlier", "flare", or "" to keep it."""

    reasons: list[NDArray[np.str_]]
    notes: list[str]


def find_outliers(curves: Sequence[Curve], period_d: float) -> Findings:
    spikes = [find_spikes(c.phase, c.width, c.value, c.error) for c in curves]
    return Findings([np.where(found, "outlier", "") for found in spikes], [])
