"""What the user decides about a reduction."""

from pydantic import Field

from ...io.settings import Settings

ULTRACAM_NONLINEAR_COUNTS = {"1": 50_000.0, "2": 28_000.0, "3": 28_000.0}


class Detector(Settings):
    """One CCD's properties. The defaults are ULTRACAM's."""

    gain: float = Field(1.1, gt=0)
    """Electrons per count."""
    read_noise_counts: float = Field(2.8, ge=0)
    """The least noise that a pixel can have."""
    saturation_counts: float = Field(64_000, gt=0)
    """Before the bias is subtracted."""
    nonlinear_counts: float = Field(50_000, gt=0)
    """Likewise. If `detectors` leaves them out, ULTRACAM's CCDs 2 and 3 get 28,000."""


class Reduction(Settings):
    """From frames to counts."""

    radius_per_fwhm: float | None = Field(1.8, gt=0.3, le=10)
    """The stars' radius, in units of the seeing. With `null`, the aperture file's radii are kept."""
    radius_limits_px: tuple[float, float] = (3, 30)
    """The least and greatest radius, in unbinned pixels."""
    search_px: float = Field(12, ge=2, le=200)
    """How far a reference star may move between frames."""
    arcsec_per_px: float | None = Field(None, gt=0)
    """The plate scale, to report the seeing."""
    detectors: dict[str, Detector] = {}
    """By CCD."""
