"""A curve's points, sorted into nights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...io.types import Array, Mask

MIN_VISIT_POINTS = 30
_GAP_D = 0.25  # a longer pause ends a visit
_N_BINS = 32


@dataclass
class Visit:
    """Points in order of time. ``orbit`` is the phase, counted on from the first orbit.

    ``rows`` are their places in the curve, and ``sound`` marks those fit to define its shape.
    """

    rows: NDArray[np.intp]
    orbit: Array
    width: Array
    value: Array
    error: Array
    sound: Mask

    def __len__(self) -> int:
        return len(self.rows)

    def cadence(self) -> float:
        """In orbits."""
        return float(np.median(np.diff(self.orbit)))

    def _bins(self) -> NDArray[np.int64]:
        return np.floor(self.orbit * _N_BINS).astype(int)

    def passes(self) -> NDArray[np.intp]:
        """How many orbits have points in each bin of phase."""
        return np.bincount(np.unique(self._bins()) % _N_BINS, minlength=_N_BINS)

    def within(self, bins: Mask) -> Mask:
        """The points that lie in these bins of phase."""
        return bins[self._bins() % _N_BINS]


def split_nights(bmjd_tdb: Array) -> list[NDArray[np.intp]]:
    """Each night's rows, in order of time."""
    order = np.argsort(bmjd_tdb, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(bmjd_tdb[order]) > _GAP_D) + 1)


def count_orbits(phase: Array, bmjd_tdb: Array, period_d: float) -> Array:
    """Phases in order of time, with the whole orbits between them added."""
    whole = np.rint(np.diff(bmjd_tdb) / period_d - np.diff(phase % 1))
    return np.maximum.accumulate(phase % 1 + np.r_[0, np.cumsum(whole)])
