"""Follow the stars from frame to frame, and measure the seeing."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, median_filter

from .apertures import Aperture
from .image import Cutout, Image

FWHM_PER_SIGMA = 2.355
MIN_SNR = 7.0
_MAX_OFFSET_PX = 3.0  # how far a star may be from where the reference stars put it
_MEMORY = 0.7  # of a star's offset from the reference stars, so that its noise does not add up


class Star(NamedTuple):
    """A centroid at x + iy, in unbinned pixels, with its width and brightness."""

    position: complex
    fwhm: float
    snr: float
    flux: float
    peak: float


def _centroid(cut: Cutout, position: complex, fwhm: float, fit_width: bool) -> Star | None:
    """Moments under a Gaussian window, which is moved, and perhaps widened, until it fits."""
    sky = np.nanmedian(cut.data) if np.isfinite(cut.data).any() else 0.0
    signal = np.nan_to_num(cut.data - sky)
    noise = max(1.4826 * float(np.median(np.abs(signal))), 0.5)
    pixel = cut.window.xbin * cut.window.ybin / 12
    x, y, star_variance = position.real, position.imag, (fwhm / FWHM_PER_SIGMA) ** 2 + pixel
    for _ in range(30):
        variance = max(
            star_variance, 15 * pixel
        )  # a window narrower than a pixel would collapse onto one
        dx, dy = cut.x - x, cut.y[:, 0] - y
        across, up = np.exp(-0.5 * dx**2 / variance), np.exp(-0.5 * dy**2 / variance)
        columns, rows = (up @ signal) * across, (signal @ across) * up
        total, norm = columns.sum(), (across @ across) * (up @ up)
        if not total > noise * np.sqrt(norm) > 0:
            return None
        step_x, step_y = columns @ dx / total, rows @ dy / total
        x, y, previous = x + 1.2 * step_x, y + 1.2 * step_y, star_variance
        if fit_width:
            second = (columns @ dx**2 + rows @ dy**2) / total - step_x**2 - step_y**2
            second = min(max(second / 2, pixel), 0.67 * variance)
            star_variance = max(second * variance / (variance - second), 2 * pixel)
        if np.hypot(step_x, step_y) < 0.003 and abs(star_variance / previous - 1) < 0.002:
            break
    snr = total / (noise * np.sqrt(norm))
    if snr < MIN_SNR or cut.window.margin(x, y) <= 0:
        return None
    peak = cut.raw[cut.distance2(x, y) < 4 * variance + 6 * pixel].max(initial=0)
    width = FWHM_PER_SIGMA * np.sqrt(star_variance - pixel)
    return Star(complex(x, y), width, snr, total * (1 + star_variance / variance), float(peak))


class Tracker:
    """Positions are complex numbers, x + iy."""

    def __init__(
        self, apertures: dict[str, Aperture], search_px: float, nonlinear_counts: float
    ) -> None:
        self._apertures, self._search_px, self._nonlinear_counts = (
            apertures,
            search_px,
            nonlinear_counts,
        )
        free = [label for label, aperture in apertures.items() if not aperture.link]
        self._references = [label for label in free if apertures[label].ref] or free
        self._chosen = any(apertures[label].ref for label in free)
        self._anchors = {label: complex(apertures[label].x, apertures[label].y) for label in free}
        self._fluxes: dict[str, float] = {}
        self._shift = 0j
        self.fwhm = min(aperture.rtarg for aperture in apertures.values()) / 1.8

    def _find_reference(self, image: Image, label: str) -> Star | None:
        expected = self._anchors[label] + self._shift
        cut = image.cutout(expected.real, expected.imag, self._search_px + 2 * self.fwhm)
        if cut is None:
            return None
        star = _centroid(cut, expected, self.fwhm, True)
        if star is None or star.flux < 0.5 * self._fluxes.get(label, np.inf):
            # The median filter keeps a cosmic ray from passing for the star.
            smooth = gaussian_filter(median_filter(np.nan_to_num(cut.data), 3), 1)
            smooth[cut.distance2(expected.real, expected.imag) > self._search_px**2 + 8] = -np.inf
            row, column = np.unravel_index(smooth.argmax(), smooth.shape)
            star = _centroid(cut, complex(cut.x[column], cut.y[row, 0]), self.fwhm, True)
        if (
            star is None
            or abs(star.position - expected) > self._search_px
            or star.fwhm > 4 * self._search_px
        ):
            return None
        self._fluxes[label] = star.flux
        return star

    def _agreeing_references(self, image: Image) -> dict[str, Star]:
        """The reference stars that moved together, with ties settled by the brightest."""
        found = {
            label: star
            for label in self._references
            if (star := self._find_reference(image, label))
        }
        shifts = {label: star.position - self._anchors[label] for label, star in found.items()}
        groups = [
            {label: found[label] for label in found if abs(shifts[label] - shift) < _MAX_OFFSET_PX}
            for shift in shifts.values()
        ]
        return max(groups, key=lambda g: (len(g), sum(star.snr for star in g.values())), default={})

    def update(self, image: Image) -> tuple[dict[str, complex], set[str]]:
        """Every aperture's position, and the labels of those that are lost.

        A faint star that is no reference goes where the others put it, and is never lost alone.
        """
        stars = self._agreeing_references(image)
        lost = (
            set(self._references if self._chosen else ()) - set(stars)
            if stars
            else set(self._apertures)
        )
        if stars:
            weights = [star.snr**2 for star in stars.values()]
            self._shift = np.average(
                [s.position - self._anchors[n] for n, s in stars.items()], weights=weights
            )
            linear = [s for s in stars.values() if s.peak < self._nonlinear_counts] or list(
                stars.values()
            )
            self.fwhm = float(
                np.average([s.fwhm for s in linear], weights=[s.snr**2 for s in linear])
            )
        positions = {}
        for label, anchor in self._anchors.items():
            expected, star = anchor + self._shift, stars.get(label)
            if stars and label not in self._references:
                cut = image.cutout(expected.real, expected.imag, 3 * self.fwhm + _MAX_OFFSET_PX)
                star = _centroid(cut, expected, self.fwhm, False) if cut else None
            if star and abs(star.position - expected) < _MAX_OFFSET_PX:
                self._anchors[label] += (1 - _MEMORY) * (star.position - expected)
                expected = star.position
            positions[label] = expected
        for label, aperture in self._apertures.items():
            if leader := self._apertures.get(aperture.link):
                positions[label] = positions[aperture.link] + complex(
                    aperture.x - leader.x, aperture.y - leader.y
                )
        return positions, lost
