"""One CCD's corrected image, and small pieces of it."""

from dataclasses import dataclass

import numpy as np

from ...io.types import Array
from .frame import CcdFrame, Geometry, Pixels
from .sources import Master


@dataclass
class Cutout:
    """``x`` is a row and ``y`` a column of the pixels' centres. Dead pixels are NaN in ``data``."""

    window: Geometry
    x: Array
    y: Array
    raw: Pixels
    data: Array
    flat: Pixels

    @property
    def edges(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, in unbinned pixels."""
        dx, dy = self.window.xbin / 2, self.window.ybin / 2
        return self.x[0] - dx, self.x[-1] + dx, self.y[0, 0] - dy, self.y[-1, 0] + dy

    def distance2(self, x: float, y: float) -> Array:
        """Each pixel's squared distance from a point."""
        return (self.x - x) ** 2 + (self.y - y) ** 2


@dataclass
class Image:
    """One CCD of one frame. Only the pieces that are cut out get corrected."""

    label: str
    frame: CcdFrame
    bias: Master | None
    flat: Master | None

    def cutout(self, x: float, y: float, reach: float) -> Cutout | None:
        """The pixels within reach of a point, in its window. None if it is in no window."""
        window = next((window for window in self.frame.windows if window.margin(x, y) > 0), None)
        if window is None:
            return None
        left, _, bottom, _ = window.edges

        def span(centre: float, binning: int, size: int) -> slice:
            return slice(
                max(int((centre - reach) / binning), 0),
                min(int((centre + reach) / binning) + 1, size),
            )

        rows, columns = (
            span(y - bottom, window.ybin, window.ny),
            span(x - left, window.xbin, window.nx),
        )
        raw = self.frame.windows[window][rows, columns]
        data = raw.astype(float)
        flat: Pixels = np.ones(raw.shape)
        if self.bias:
            data -= self.bias.under(self.label, window)[rows, columns]
        if self.flat:
            flat = self.flat.under(self.label, window)[rows, columns]
            flat = np.where(flat > 0, flat, np.nan)
        xs = left + window.xbin * (np.arange(columns.start, columns.stop) + 0.5)
        ys = bottom + window.ybin * (np.arange(rows.start, rows.stop) + 0.5)
        return Cutout(window, xs, ys[:, None], raw, data / flat, flat)
