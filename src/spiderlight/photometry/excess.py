"""Windows of time that hold more light than they should.

Residuals are averaged in windows of one length, which are the same in phase in every orbit.
Each is then judged by the scatter among all of them, so flickering raises the bar by itself.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .counts import Array
from .scatter import threshold, true_scatter

FLARE_SIGMA = 5.0
_MIN_WINDOWS = 6
_ABOVE_LINE = np.array([-0.6, 1, -0.4])  # a window's height above the line between its sides
_FEWEST_FOR_SIDES = 32  # windows an orbit. Across longer ones, a spot's change is not straight
# The scatter of a few long windows is also held up by that of their points.
_EXTRA_SAMPLES = 8


@dataclass
class Windows:
    """Weighted means over the windows that hold points. ``number`` counts from orbit 0."""

    per_orbit: int
    number: NDArray[np.int64]
    residual: Array
    variance: Array
    level: Array

    @classmethod
    def of(cls, orbit: Array, residual: Array, error: Array, level: Array, per_orbit: int) -> Self:
        number, weight = np.floor(orbit * per_orbit).astype(int), error**-2
        starts = np.flatnonzero(np.diff(number, prepend=number[0] - 1))
        total, residual, level = (np.add.reduceat(weight * x, starts) for x in (1, residual, level))
        return cls(per_orbit, number[starts], residual / total, 1 / total, level / total)

    def _at(self, values: Array, steps: int) -> Array:
        """The value so many windows later, or NaN."""
        place = np.minimum(np.searchsorted(self.number, self.number + steps), len(values) - 1)
        return np.where(self.number[place] == self.number + steps, values[place], np.nan)

    def _with_sides(self) -> tuple[Array, Array]:
        """Residuals and variances, shaped (3, windows): just before, here, and after a decay."""
        residual, variance = (
            np.array([self._at(values, steps) for steps in (-2, 0, 3)])
            for values in (self.residual, self.variance)
        )
        return residual, variance

    def _significance(self, excess: Array, variance: Array, n_samples: float) -> Array:
        """The excess over its scatter where that is beyond chance, and otherwise 0."""
        known, score = np.isfinite(excess), np.zeros(len(excess))
        if known.sum() >= _MIN_WINDOWS:
            sigma = np.sqrt(variance[known])
            score[known] = excess[known] / true_scatter(excess[known], sigma, self.level[known])
        return score * (score > threshold(FLARE_SIGMA, n_samples + _EXTRA_SAMPLES))

    def above_other_orbits(self, sudden: bool) -> Array:
        """Against the median of the other orbits at the same phase.

        The window two before must be much lower. If ``sudden``, it must also have been observed.
        """
        bins = self.number % self.per_orbit
        order, counts = np.lexsort((self.residual, bins)), np.bincount(bins)
        first, n_others = (np.cumsum(counts) - counts)[bins], counts[bins] - 1
        # Of two in the middle the brighter, so that a dip in one orbit is no flare in the rest.
        middle = first + n_others // 2
        witness = order[middle + ((middle >= np.argsort(order)) & (n_others > 0))]
        residual, variance = self._with_sides()
        excess = np.where(n_others > 0, residual - residual[:, witness], np.nan)
        before, here = excess[:2]
        rose = (before if sudden else np.nan_to_num(before)) < here / 2
        of_median = self.variance[witness] * np.minimum(np.pi / 2 / np.maximum(n_others, 1), 1)
        n_samples = np.sum(n_others / (n_others + 1))
        score = rose * self._significance(here, self.variance + of_median, n_samples)
        if self.per_orbit < _FEWEST_FOR_SIDES:
            return score
        # Where the orbits drift apart, that sets the scatter. Brief flares still stand out from it.
        return np.maximum(score, self._above_sides(excess, variance + variance[:, witness]))

    def _above_sides(self, values: Array, variances: Array) -> Array:
        excess = _ABOVE_LINE @ values
        score = self._significance(
            excess, _ABOVE_LINE**2 @ variances, np.isfinite(excess).sum() / 2
        )
        return score * (np.abs(values[2] - values[0]) < excess)

    def above_both_sides(self) -> Array:
        """For a lone orbit. The sides must lie on the curve, which those of a sharp peak do not."""
        residual, variance = self._with_sides()
        on_curve = np.abs(residual[::2]).max(axis=0) < self.residual / 2
        # The edge of an eclipse stands above the curve too, but continues the line of one side.
        flux = self.level + self.residual
        from_before = 2 * self._at(flux, -2) - self._at(flux, -4)
        from_after = 2 * self._at(flux, 3) - self._at(flux, 6)
        apart = flux - np.maximum(from_before, from_after) > self.residual / 2
        return (on_curve & apart) * self._above_sides(residual, variance)
