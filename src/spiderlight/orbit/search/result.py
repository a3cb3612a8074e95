"""What a search found."""

from dataclasses import dataclass, field

from .aliases import Alias
from .conjunction import Conjunction
from .harmonics import Curve
from .periodogram import Periodogram

SIGNIFICANT_PROBABILITY = 0.01


@dataclass
class Found:
    """The best period, significant or not. ``range_d`` is None if the period was given.

    ``caveats`` are doubts about the period, which follow it into every fold and fit.
    """

    range_d: tuple[float, float] | None
    periodogram: Periodogram
    curve: Curve
    period_error_d: float | None
    conjunction: Conjunction
    aliases: list[Alias] = field(default_factory=list)
    evidence_for_double: dict[str, float] = field(default_factory=dict)
    caveats: list[str] = field(default_factory=list)

    @property
    def period_d(self) -> float:
        """Of the final fit."""
        return 1 / self.curve.frequency_per_d

    @property
    def significant(self) -> bool:
        """Whether noise alone would seldom give so high a peak."""
        return self.periodogram.false_alarm_probability < SIGNIFICANT_PROBABILITY
