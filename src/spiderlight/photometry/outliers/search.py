"""Outliers and flares, found before any fit so that every model is given the same points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...io.types import Array, Mask
from . import flares
from .spikes import MIN_POINTS, find_spikes
from .visits import MIN_VISIT_POINTS, Visit, count_orbits, split_nights

LARGE_SHARE = 0.1
_MAX_WITNESSES = 2
_FINEST_ERROR = 1e-4  # of the flux: no curve of ours follows a star more closely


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


class _Search:
    """One curve on its way to a verdict on each point."""

    def __init__(self, curve: Curve, period_d: float) -> None:
        self.run, self.band, self.period_d = curve.run, curve.band, period_d
        self.phase, self.width, self.value, error = (
            np.asarray(x, float) for x in (curve.phase, curve.width, curve.value, curve.error)
        )
        self.error = np.maximum(error, _FINEST_ERROR * np.abs(self.value))
        self.timed = curve.bmjd_tdb is not None
        # Without times, the points are taken for one orbit.
        self.time_d = np.asarray(curve.bmjd_tdb if self.timed else self.phase % 1 * period_d, float)
        self.flare, self.spike, self.checked = np.zeros((3, len(self.phase)), bool)
        nights = split_nights(self.time_d) if self.timed else [np.argsort(self.time_d)]
        self.visits = [self._visit(rows) for rows in nights if len(rows) >= MIN_VISIT_POINTS]

    def _spikes(self, rows: NDArray[np.intp]) -> Mask:
        return find_spikes(self.phase[rows], self.width[rows], self.value[rows], self.error[rows])

    def _visit(self, rows: NDArray[np.intp]) -> Visit:
        orbit = count_orbits(self.phase[rows], self.time_d[rows], self.period_d)
        self.spike[rows] = self._spikes(rows)
        return Visit(
            rows, orbit, self.width[rows], self.value[rows], self.error[rows], ~self.spike[rows]
        )

    def _mark(self, visit: Visit, flare: Mask) -> None:
        self.flare[visit.rows[flare]] = True
        visit.sound &= ~flare

    def _resolves(self, visit: Visit, longest: float) -> bool:
        return any(flares.window_counts(visit, longest, self.period_d))

    def resolves_flares(self) -> bool:
        return any(self._resolves(visit, flares.LONGEST_IN_A_NIGHT) for visit in self.visits)

    def compare_orbits(self) -> None:
        for visit in self.visits:
            if self._resolves(visit, flares.LONGEST_IN_A_NIGHT):
                self._mark(visit, flares.within_a_night(visit, self.period_d))
                self.checked[visit.rows] = visit.within(visit.passes() > 1)

    def compare_nights(self, nights: list[tuple[Visit, Mask]]) -> None:
        """``nights`` are all visits in this band, each with the bins of phase that it covers."""
        for visit in self.visits:
            others = [night for night in nights if night[0] is not visit]
            if not others or not self._resolves(visit, flares.LONGEST_BETWEEN_NIGHTS):
                continue
            once = visit.passes() == 1
            for _ in range(_MAX_WITNESSES):
                witness, covered = max(others, key=lambda night: np.sum(once & night[1]))
                if not (once & covered).any() or np.mean(covered & (visit.passes() > 0)) < 0.2:
                    break
                self._mark(visit, flares.between_nights(visit, witness, self.period_d))
                self.checked[visit.rows] |= visit.within(covered)
                once &= ~covered

    def find_brief_flares(self) -> None:
        for visit in self.visits:
            self._mark(visit, flares.brief(visit, ~self.checked[visit.rows], self.period_d))

    def _exposures_d(self) -> tuple[Array, Array]:
        half_d = self.width * self.period_d / 2
        return self.time_d - half_d, self.time_d + half_d

    def flare_spans_d(self) -> list[tuple[float, float]]:
        spans: list[tuple[float, float]] = []
        for visit in self.visits:
            edges = np.flatnonzero(np.diff(self.flare[visit.rows], prepend=False, append=False))
            times_d = self.time_d[visit.rows]
            spans += zip(times_d[edges[::2]], times_d[edges[1::2] - 1], strict=True)
        return spans

    def drop_spans(self, spans_d: list[tuple[float, float]]) -> None:
        """Mark every exposure that overlaps one of these spans."""
        if spans_d:
            starts, ends = np.sort(spans_d, axis=0).T
            opened, closed = self._exposures_d()
            begun, over = np.searchsorted(starts, closed, "right"), np.searchsorted(ends, opened)
            self.flare |= begun > over

    def reasons(self) -> NDArray[np.str_]:
        """Spikes are judged afresh beside a flare, which made the other orbits look too faint."""
        scattered = np.ones(len(self.phase), bool)
        for visit in self.visits:
            scattered[visit.rows] = False
            if (flare := self.flare[visit.rows]).any():
                self.spike[visit.rows[~flare]] = self._spikes(visit.rows[~flare])
        rows = np.flatnonzero(scattered & ~self.flare)
        self.spike[rows] = self._spikes(rows)
        return np.select([self.flare, self.spike], ["flare", "outlier"], "")


def _limits(run: str, searches: list[_Search]) -> list[str]:
    """What could not be looked for in this run."""
    notes = []
    if few := [s.band for s in searches if 0 < len(s.phase) < MIN_POINTS]:
        notes.append(f"{run} has too few points in {', '.join(few)} to look for outliers")
    searches = [s for s in searches if len(s.phase) >= MIN_POINTS]
    if not searches:
        return notes
    # A flare that is found in one band goes from all.
    unchecked = min(np.mean(~s.checked) for s in searches)
    if not any(s.timed for s in searches):
        cause = "has no times"
    elif unchecked <= LARGE_SHARE:
        return notes
    elif not any(s.resolves_flares() for s in searches):
        cause = "is too sparse to follow a flare"
    else:
        cause = f"has {unchecked:.0%} of its points at phases that are covered only once"
    return [
        *notes,
        f"{run} {cause}, so a flare cannot be told from the light curve: only spikes and very "
        "brief flares are rejected there",
    ]


def _large_losses(searches: list[_Search], reasons: list[NDArray[np.str_]]) -> list[str]:
    losses: dict[str, list[str]] = {}
    for search, found in zip(searches, reasons, strict=True):
        if (n := np.sum(found != "")) > max(LARGE_SHARE * len(found), 1):
            losses.setdefault(search.run, []).append(f"{n / len(found):.0%} in {search.band}")
    return [
        f"many points of {run} were rejected as outliers or flares ({', '.join(shares)}): look at "
        "them, and check the period"
        for run, shares in losses.items()
    ]


def find_outliers(curves: Sequence[Curve], period_d: float) -> Findings:
    """Judge every point against a flexible periodic curve. docs/outliers.md gives the method."""
    searches = [_Search(curve, period_d) for curve in curves]
    for search in searches:
        search.compare_orbits()
    for band in dict.fromkeys(s.band for s in searches):
        timed = [s for s in searches if s.band == band and s.timed]
        nights = [(visit, visit.passes() > 0) for s in timed for visit in s.visits]
        for search in timed:
            search.compare_nights(nights)
    for search in searches:
        search.find_brief_flares()
    notes = []
    for run in dict.fromkeys(s.run for s in searches):
        of_run = [s for s in searches if s.run == run]
        for has_times in (True, False):
            together = [s for s in of_run if s.timed == has_times]
            spans_d = [span for search in together for span in search.flare_spans_d()]
            for search in together:
                search.drop_spans(spans_d)
        notes += _limits(run, of_run)
    reasons = [search.reasons() for search in searches]
    return Findings(reasons, notes + _large_losses(searches, reasons))
