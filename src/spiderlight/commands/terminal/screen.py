"""Progress as a bar on a terminal, and as a few plain lines anywhere else."""

import os
import time
from contextlib import suppress
from typing import TextIO

from tqdm import tqdm

_FIRST_SILENCE_S, _LONGEST_SILENCE_S = 30, 900
_BAR = "{n_fmt}/{total_fmt} jobs |{bar:10}| {elapsed} {desc}"


class Lines:
    """A line for each new stage, and ever rarer ones to show that a long stage is alive."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._stages = stream, set[str]()
        self._started_s = self._last_s = time.monotonic()
        self._silence_s = _FIRST_SILENCE_S

    def say(self, text: str) -> None:
        self._last_s = time.monotonic()
        with suppress(OSError):  # a reader that has gone must not cost the fits
            print(text, file=self._stream, flush=True)

    def show(self, done: int, total: int, stages: set[str], activity: str) -> None:
        if stages <= self._stages:
            if not stages or time.monotonic() - self._last_s < self._silence_s:
                return
            self._silence_s = min(2 * self._silence_s, _LONGEST_SILENCE_S)
        self._stages |= stages
        elapsed = tqdm.format_interval(time.monotonic() - self._started_s)
        self.say(f"[{elapsed}, {done}/{total} jobs] {activity}")

    def close(self) -> None:
        pass


class Bar:
    """One line that is redrawn, under whatever has been said."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._bar: tqdm | None = None

    def say(self, text: str) -> None:
        with suppress(OSError):
            tqdm.write(text, file=self._stream)
            self._stream.flush()

    def show(self, done: int, total: int, stages: set[str], activity: str) -> None:
        with suppress(OSError):
            if self._bar is None:
                self._bar = tqdm(total=total, file=self._stream, bar_format=_BAR, leave=False)
            # A terminal may not know its width, and tqdm then draws nothing.
            self._bar.ncols = (os.get_terminal_size(self._stream.fileno()).columns or 80) - 1
            self._bar.n = done
            self._bar.set_description_str(activity)

    def close(self) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.close()


Screen = Lines | Bar


def screen_on(stream: TextIO) -> Screen:
    return Bar(stream) if stream.isatty() and os.environ.get("TERM") != "dumb" else Lines(stream)
