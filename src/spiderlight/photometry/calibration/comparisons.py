"""Why a comparison star was of no use, or of little."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...io.types import Array, Mask
from ..logs.counts import Flag
from .ensemble import Ensemble


def _flag_names(flags: NDArray[np.int64]) -> list[str]:
    """Those that are set, the commonest first."""
    counts = {
        name.lower(): int(np.sum(flags & flag > 0)) for name, flag in Flag.__members__.items()
    }
    return sorted((name for name in counts if counts[name]), key=lambda name: -counts[name])


def _flagged(flags: NDArray[np.int64], where: str) -> str:
    if not (names := _flag_names(flags)):
        return f"has an unknown flag {where}"
    return f"flagged {' or '.join(names[:3])} {where}. If that is harmless, see ignore_flags"


@dataclass
class Comparisons:
    """One CCD's comparison stars. ``flags`` and ``counts`` are shaped (frames, stars).

    ``good_frames`` are those with a trusted time and a profile fit.
    """

    apertures: list[str]
    flags: NDArray[np.int64]
    counts: Array
    good_frames: Mask
    ensemble: Ensemble

    def _why_dropped(self, star: int) -> str:
        ensemble, flags = self.ensemble, self.flags[self.good_frames, star]
        measured = np.isfinite(self.counts[self.good_frames, star])
        if ensemble.variable[star]:
            return "variable"
        if flags.all():
            return _flagged(flags, "on every frame")
        if not measured.any():
            return "has no counts"
        if not (usable := measured & (flags == 0)).any():
            return _flagged(flags[measured], "on every frame that has counts")
        if np.isnan(ensemble.brightness[star]):
            return "too faint: below 3 sigma on every frame"
        if not ensemble.used.any():
            return "too faint to give the transparency to 10%"
        if not ensemble.used[self.good_frames][usable].any():
            return "shares no usable frames with the other comparison stars"
        return "disagrees with the other comparison stars on every frame"

    def dropped(self) -> dict[str, str]:
        """The reason for each star that plays no part, by aperture."""
        if not self.good_frames.any():
            return {}
        unused = np.flatnonzero(~self.ensemble.used.any(axis=0)).tolist()
        return {self.apertures[star]: self._why_dropped(star) for star in unused}

    def mostly_lost(self) -> dict[str, str]:
        """The same for each star that is used, but in under half of the frames that were solved."""
        solved, found = self.ensemble.used.any(axis=1), {}
        for star, aperture in enumerate(self.apertures):
            lost = solved & ~self.ensemble.used[:, star]
            if solved.sum() / 2 < lost.sum() < solved.sum():
                flags, where = self.flags[lost, star], "on most of those"
                if np.mean(flags > 0) >= 0.5:
                    cause = _flagged(flags, where)
                elif np.mean(np.isnan(self.counts[lost, star])) >= 0.5:
                    cause = f"has no counts {where}"
                else:
                    cause = f"flagged, missing or discordant {where}"
                found[aperture] = f"{lost.sum()} of {solved.sum()} frames: {cause}"
        return found
