"""The result of every costly step, kept so that a stopped run can replay it.

The samplers are deterministic, so a resumed run takes the same steps and ends on the same answer.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

Step = dict[str, Any]  # arrays and numbers, by name


def concatenated(steps: Sequence[Step]) -> Step:
    """The batches of one step as one. Their ``calls`` add up."""
    arrays = {n: np.concatenate([step[n] for step in steps]) for n in steps[0] if n != "calls"}
    return arrays | ({"calls": sum(step["calls"] for step in steps)} if "calls" in steps[0] else {})


class Checkpoint:
    """Keeps the steps in memory. A subclass can keep them elsewhere."""

    def __init__(self) -> None:
        self._steps: dict[int, Step] = {}
        self.rewind()

    def rewind(self) -> None:
        """Get ready for a run that starts again from the beginning."""
        self.n_replayed = self._n_steps = 0

    def step(self, compute: Callable[[], Step]) -> Step:
        """The next step: the stored one, or else freshly computed and stored."""
        if (step := self.load(self._n_steps)) is None:
            self.store(self._n_steps, step := compute())
        else:
            self.n_replayed += 1
        self._n_steps += 1
        return step

    def load(self, number: int) -> Step | None:
        return self._steps.get(number)

    def store(self, number: int, step: Step) -> None:
        self._steps[number] = step

    def remove(self) -> None:
        self._steps.clear()
