"""The description of a simulated night."""

from datetime import datetime

from pydantic import Field

from ..io.settings import Settings
from ..io.types import JsonObject
from ..photometry.settings import BandName


class Detector(Settings):
    """One CCD: its band, its comparison stars and its sky."""

    band: BandName
    coadds: int = Field(1, ge=1)
    comparisons: int = Field(ge=1, le=100)
    catalogued: bool = True
    zero_point_mag: float
    extinction_mag_per_airmass: float
    sky_counts_s: float = Field(ge=0)
    """In the aperture, at the median seeing."""


class Spell(Settings):
    """A spell of bad weather. Its times are fractions of the night."""

    start: float
    end: float
    strength: float = Field(ge=0)
    """For cloud, the typical optical depth. For seeing, the fractional increase."""


class Velocities(Settings):
    """The velocity curve to simulate."""

    points: int = Field(ge=2)
    error_kms: float = Field(gt=0)
    systemic_kms: float


class Night(Settings):
    """A night to simulate: the star, the camera and the weather."""

    truth: JsonObject
    """The model's parameters. The period and the mass ratio come from the timing solution."""
    start_utc: datetime
    frames: int = Field(ge=10, le=1_000_000)
    exposure_s: float = Field(gt=0)
    dead_time_s: float = 0.024
    seeing_arcsec: float = Field(gt=0)
    ccds: dict[str, Detector]
    catalogue_error_mag: float = 0.02
    clouds: list[Spell] = []
    poor_seeing: list[Spell] = []
    twilight: bool = False
    velocities: Velocities | None = None
    seed: int = Field(0, ge=0)
