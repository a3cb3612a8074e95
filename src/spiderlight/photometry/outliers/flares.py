"""Flares: light that one orbit has and the others lack, or that comes and goes within minutes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import median_filter

from ...io.dates import DAY_S
from ...io.types import Array, Mask
from .excess import Windows
from .periodic_spline import PeriodicSpline
from .scatter import robust_rms, true_scatter
from .spikes import MIN_POINTS
from .visits import Visit

# The longest window, in orbits. The less there is to compare with, the shorter it must be.
LONGEST_IN_A_NIGHT, LONGEST_BETWEEN_NIGHTS, LONGEST_ALONE = 1 / 8, 1 / 16, 1 / 64
_SHORTEST_D, _LONGEST_D = 20 / DAY_S, 1 / 24
_TAIL_SIGMA = 0.5  # a flare is followed for as long as its points lie this high on average
_BRIGHT_SIGMA = 15
_LONGEST_TAIL = 0.75  # orbits
_STIFF_KNOTS = 20
_MAX_ROUNDS = 4


@dataclass
class _Core:
    """The window in which a flare shows best, in orbits."""

    start: float
    length: float
    score: float

    def overlaps(self, other: "_Core") -> bool:
        return -other.length < other.start - self.start < self.length

    def rows(self, orbit: Array, before: float = 0, after: float = 0) -> slice:
        """Its points, and those of so many lengths before and after."""
        ends = self.start + self.length * np.array([-before, 1 + after])
        return slice(*np.searchsorted(orbit, ends))


def window_counts(visit: Visit, longest: float, period_d: float) -> Iterator[int]:
    """Windows an orbit, for each length that is worth trying."""
    shortest, per_orbit = max(1.5 * visit.cadence(), _SHORTEST_D / period_d), round(1 / longest)
    while 1 / per_orbit >= shortest:
        if period_d / per_orbit <= _LONGEST_D:
            yield per_orbit
        per_orbit *= 2


def _without_rays(deviate: Array, sound: Mask) -> Array:
    """Spikes that tower over their neighbours in time give way to those neighbours' median."""
    around = median_filter(deviate, 5, mode="mirror")
    return np.where(~sound & (np.abs(deviate) > 5 * np.abs(around)), around, deviate)


def _lasts(deviate: Array) -> bool:
    """Whether there is more to an excess than two cosmic rays."""
    rest = np.sort(deviate)[:-2]
    return bool(rest.sum() > 2.5 * np.sqrt(len(rest)))


def _noise_and_residual(visit: Visit, curve: Array, among: Mask) -> tuple[Array, Array]:
    """The errors, raised to the scatter from one point to the next, and residuals without rays."""
    error = visit.error[among]
    deviate = _without_rays((visit.value - curve)[among] / error, visit.sound[among])
    return error * max(robust_rms(np.diff(deviate)) / np.sqrt(2), 1), deviate * error


def _cores(
    visit: Visit, curve: Array, counts: list[int], judge: Callable[[Windows], Array], among: Mask
) -> list[_Core]:
    """The significant windows among these points, without those beside a better one."""
    orbit, level = visit.orbit[among], curve[among]
    error, residual = _noise_and_residual(visit, curve, among)
    # A median of three removes the fainter cosmic rays, and leaves flares.
    deviate, residual = residual / error, median_filter(residual, 3, mode="mirror")
    found = []
    for per_orbit in counts:
        for shift in (0, 0.5):
            # Windows start with the data, so that the choice of phase 0 does not matter.
            origin = visit.orbit[0] - (shift + 1e-3) / per_orbit
            windows = Windows.of(orbit - origin, residual, error, level, per_orbit)
            score = judge(windows)
            for n in np.flatnonzero(score):
                start = origin + windows.number[n] / per_orbit
                found.append(_Core(start, 1 / per_orbit, score[n]))
    cores, taken = [], np.zeros(len(orbit), bool)
    for core in sorted(found, key=lambda core: -core.score):
        if not taken[core.rows(orbit)].any() and _lasts(deviate[core.rows(orbit, 0.5, 1)]):
            taken[core.rows(orbit, 1, 2)] = True
            cores.append(core)
    return cores


def _extent(core: _Core, orbit: Array, deviate: Array) -> slice:
    """The stretch around a core with the most excess, and a margin for what is lost in the noise."""
    inner = core.rows(orbit)
    if inner.start == inner.stop:
        return inner
    # A bright flare may be found by its peak alone, and stays above the noise for far longer.
    reach = 32 if np.median(deviate[inner]) > _BRIGHT_SIGMA else 8
    outer = core.rows(orbit, 2, min(reach, _LONGEST_TAIL / core.length))
    # This orbit may have been brighter than the others all along.
    earlier = deviate[core.rows(orbit, 4, -3)]
    baseline = max(np.median(earlier) - 2 / np.sqrt(len(earlier)), 0) if len(earlier) else 0
    gain = np.clip(deviate[outer] - baseline, -3, 3) - _TAIL_SIGMA
    peak = inner.start - outer.start + int(np.argmax(deviate[inner]))
    n_before = int(np.argmax(np.r_[0, np.cumsum(gain[:peak][::-1])]))
    n_after = int(np.argmax(np.r_[0, np.cumsum(gain[peak + 1 :])]))
    first, last = orbit[outer.start + peak + np.array([-n_before, n_after])]
    margins = first - 0.1 * (last - first), last + 0.3 * (last - first)
    return slice(np.searchsorted(orbit, margins[0]), np.searchsorted(orbit, margins[1], "right"))


def _mask(n: int, stretches: list[slice]) -> Mask:
    mask = np.zeros(n, bool)
    for stretch in stretches:
        mask[stretch] = True
    return mask


def _grown(visit: Visit, spline: PeriodicSpline, cores: list[_Core]) -> Mask:
    """The flares with their tails. The curve is fitted without them, or it would absorb them."""
    flare = _mask(len(visit), [core.rows(visit.orbit, 0.5, 2) for core in cores])
    for _ in range(_MAX_ROUNDS + 2):
        if (quiet := visit.sound & ~flare).sum() < MIN_POINTS:
            break
        curve = spline.fit(visit.value, visit.error, quiet).curve
        residual = visit.value - curve
        deviate = residual / true_scatter(residual, visit.error, curve, quiet)
        extents = [_extent(core, visit.orbit, deviate) for core in cores]
        if np.array_equal(flare, flare := _mask(len(visit), extents)):
            break
    return flare


def _is_a_dip(visit: Visit, spline: PeriodicSpline, core: _Core, flare: Mask) -> bool:
    """Whether the other orbit is too faint here, as under a cloud, and this one is as it should be."""
    offset = (visit.orbit - core.start) / core.length
    turn = (offset + 2) % (1 / core.length) - 2
    in_core = _mask(len(visit), [core.rows(visit.orbit)])
    others = (turn >= 0) & (turn < 1) & ~in_core & ~flare
    used = visit.sound & ~flare & ((turn < -0.5) | (turn >= 1.5))
    if used.sum() < MIN_POINTS or not others.any():
        return False
    fit = spline.fit(visit.value, visit.error, used)
    high, low = np.mean(fit.residual[in_core]), np.mean(fit.residual[others])
    return bool(-low > max(high, 2 * np.median(fit.sigma[others])))


def _against_other_orbits(visit: Visit, counts: list[int], strict: bool, end: float) -> Mask:
    """Flares that start before the orbit ``end``."""
    spline, flare = PeriodicSpline(visit.orbit, visit.width), np.zeros(len(visit), bool)
    cores: list[_Core] = []
    one_witness = visit.passes().max() < 4
    for _ in range(_MAX_ROUNDS):
        if (quiet := visit.sound & ~flare).sum() < MIN_POINTS:
            break
        curve = spline.fit(visit.value, visit.error, quiet).curve
        error, residual = _noise_and_residual(visit, curve, ~flare)
        orbit, per_orbit = visit.orbit[~flare] - visit.orbit[0], min(counts[-1], 64)
        flickering = Windows.of(orbit, residual, error, curve[~flare], per_orbit).flickering()
        judge = partial(Windows.above_other_orbits, flickering=flickering, strict=strict)
        new = _cores(visit, curve, counts, judge, ~flare)
        new = [c for c in new if c.start < end and not any(map(c.overlaps, cores))]
        new = [core for core in new if not (one_witness and _is_a_dip(visit, spline, core, flare))]
        if not new:
            break
        cores += new
        flare = _grown(visit, spline, cores)
    return flare


def within_a_night(visit: Visit, period_d: float) -> Mask:
    """Flares that the other orbits of the same night show up."""
    counts = list(window_counts(visit, LONGEST_IN_A_NIGHT, period_d))
    if not counts or visit.passes().max() < 2:
        return np.zeros(len(visit), bool)
    return _against_other_orbits(visit, counts, False, np.inf)


def between_nights(visit: Visit, witness: Visit, period_d: float) -> Mask:
    """Flares of ``visit`` that another night shows up, whatever its flux scale."""
    counts, n = list(window_counts(visit, LONGEST_BETWEEN_NIGHTS, period_d)), len(visit)
    later = np.ceil(visit.orbit[-1] - witness.orbit[0]) + 2
    pair = Visit(
        np.r_[visit.rows, witness.rows],
        np.r_[visit.orbit, witness.orbit + later],
        np.r_[visit.width, witness.width],
        np.r_[visit.value, witness.value],
        np.r_[visit.error, witness.error],
        np.r_[visit.sound, witness.sound],
    )
    shared = visit.sound & visit.within(witness.passes() > 0)
    if not counts or min(shared.sum(), witness.sound.sum()) < MIN_POINTS:
        return np.zeros(n, bool)
    spline, theirs = PeriodicSpline(pair.orbit, pair.width), np.arange(len(pair)) >= n
    template = spline.fit(pair.value, pair.error, pair.sound & theirs).curve[:n][shared]
    # The weighted median ratio, which a flare hardly moves.
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio, weight = visit.value[shared] / template, np.abs(template / visit.error[shared])
    order = np.argsort(ratio)
    scale = ratio[order][np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]
    if not 0 < scale < np.inf:
        return np.zeros(n, bool)
    pair.value[n:] *= scale
    pair.error[n:] *= scale
    return _against_other_orbits(pair, counts, True, visit.orbit[-1])[:n]


def brief(visit: Visit, among: Mask, period_d: float) -> Mask:
    """Flares among these points that are too brief to be the star's own light curve."""
    counts, flare = list(window_counts(visit, LONGEST_ALONE, period_d)), np.zeros(len(visit), bool)
    if not counts or not among.any():
        return flare
    stiff, used = PeriodicSpline(visit.orbit, visit.width, _STIFF_KNOTS), visit.sound
    for _ in range(5):
        if used.sum() < MIN_POINTS:
            return flare
        curve = stiff.fit(visit.value, visit.error, used).curve
        deviate = (visit.value - curve) / visit.error
        used = visit.sound & (deviate < 2.5 * max(robust_rms(deviate[used]), 1))
    cores = _cores(visit, curve, counts, Windows.above_both_sides, ~flare)
    cores = [core for core in cores if among[core.rows(visit.orbit)].any()]
    return _grown(visit, PeriodicSpline(visit.orbit, visit.width), cores) if cores else flare
