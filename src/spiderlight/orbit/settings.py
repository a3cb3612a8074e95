"""What the user decides about a timing solution."""

from typing import Literal

from ..io.settings import Settings


class Timing(Settings):
    """How to read a timing solution."""

    units: Literal["TDB", "TCB"] | None = None
    """Its time scale, in place of its UNITS line. With neither, TDB is used with a warning."""
    period_derivatives: bool = True
    """Apply PBDOT or the FB series beyond the timing data. If false, the period holds there."""
