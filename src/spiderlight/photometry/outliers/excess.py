"""Windows of time that hold more light than they should.

Residuals are averaged in windows of one length, which are the same in phase in every orbit.
Each is then judged by the scatter among all of them, so flickering raises the bar by itself.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...io.types import Array
from .scatter import robust_rms, threshold, true_scatter

FLARE_SIGMA = 5.0
_MIN_WINDOWS = 6
_ABOVE_LINE = np.array([-0.6, 1, -0.4])  # a window's height above the line between its sides
_FEWEST_FOR_SIDES = 32  # windows an orbit. Across longer ones, a spot's change is not straight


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
        """Average points, in order of time, within windows of 1 / ``per_orbit`` orbits."""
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
        return score * (score > threshold(FLARE_SIGMA, n_samples))

    def _witnesses(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """For each window, the median one of the other orbits at its phase, and their number."""
        bins = self.number % self.per_orbit
        order, counts = np.lexsort((self.residual, bins)), np.bincount(bins)
        first, n_others = (np.cumsum(counts) - counts)[bins], counts[bins] - 1
        # Of two in the middle the brighter, so that a dip in one orbit is no flare in the rest.
        middle = first + n_others // 2
        return order[middle + ((middle >= np.argsort(order)) & (n_others > 0))], n_others

    def flickering(self) -> float:
        """The share of the flux by which orbits differ, where that is clearly beyond the noise."""
        witness, n_others = self._witnesses()
        clarity = np.abs(self.level) / np.sqrt(self.variance + self.variance[witness])
        if (seen := (n_others > 0) & (clarity > 0)).sum() < _MIN_WINDOWS:
            return 0.0
        clear = seen & (clarity >= np.median(clarity[seen]))
        scatter = robust_rms((self.residual - self.residual[witness])[clear] / self.level[clear])
        return float(np.sqrt(max(scatter**2 - 2 * np.mean(clarity[clear] ** -2), 0)))

    def above_other_orbits(self, flickering: float, strict: bool) -> Array:
        """Against the other orbits at the same phase. ``flickering`` is taken not to average out.

        The excess must be much less just before, and less afterwards. If ``strict``, both of those
        times must have been observed.
        """
        witness, n_others = self._witnesses()
        residual, variance = self._with_sides()
        excess = np.where(n_others > 0, residual - residual[:, witness], np.nan)
        here, (before, after) = excess[1], (excess if strict else np.nan_to_num(excess))[::2]
        comes_and_goes = (before < here / 2) & (after < here)
        of_median = self.variance[witness] * np.minimum(np.pi / 2 / np.maximum(n_others, 1), 1)
        expected = self.variance + of_median + (flickering * self.level) ** 2
        n_samples = float(np.sum(n_others / (n_others + 1)))
        # Flickering ties neighbours together. Without it, the points tell a window's scatter too.
        n_samples = min(n_samples, max(n_samples / 2, 8)) if flickering else n_samples + 8
        score = comes_and_goes * self._significance(here, expected, n_samples)
        if self.per_orbit < _FEWEST_FOR_SIDES:
            return score
        # Where the orbits drift apart, that sets the scatter. Brief flares still stand out from it.
        return np.maximum(score, self._above_sides(excess, variance + variance[:, witness]))

    def _above_sides(self, values: Array, variances: Array) -> Array:
        excess = _ABOVE_LINE @ values
        score = self._significance(
            excess, _ABOVE_LINE**2 @ variances, np.isfinite(excess).sum() / 2 + 4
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
