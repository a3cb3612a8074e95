"""Tell the user of a fit that it is alive, and at which stage."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from ..model.caches import is_compiled
from ..sampling.problem import Report


@contextmanager
def reporting(progress: bool | Report) -> Iterator[Report]:
    """The user's function, or one line that rewrites itself in a terminal or a notebook."""
    if callable(progress):
        yield progress
        return
    can_rewrite = "ipykernel" in sys.modules or sys.stderr.isatty()
    first = "starting" if is_compiled() else "compiling the model, which is done once"
    with tqdm(
        desc=first,
        bar_format="[{elapsed}] {desc}",
        leave=False,
        disable=not (progress and can_rewrite),
    ) as line:

        def report(stage: str) -> None:
            line.set_description_str(stage, refresh=False)
            line.update()

        yield report
