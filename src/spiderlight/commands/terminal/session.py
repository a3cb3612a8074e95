"""Run Snakemake in this process, with its output in a file and ours on the screen.

With no process in between, signals and the exit status mean what they do for plain Snakemake.
"""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import TextIO

import snakemake.cli

from . import results
from .jobs import short
from .monitor import Monitor
from .screen import screen_on

_REFRESH_INTERVAL_S = 0.5
_INTERRUPTED = 128 + signal.SIGINT


@contextmanager
def _output_in(file: Path) -> Iterator[TextIO]:
    """Send the output of this process and its children to a file. Yields the real stderr."""
    streams = (sys.stdout, sys.stderr)
    originals = [os.dup(stream.fileno()) for stream in streams]
    with file.open("ab") as log:
        for stream in streams:
            stream.flush()
            os.dup2(log.fileno(), stream.fileno())
    try:
        yield open(originals[1], "w", errors="replace")  # noqa: SIM115 (it serves until we exit)
    finally:
        for stream, original in zip(streams, originals, strict=True):
            stream.flush()
            os.dup2(original, stream.fileno())


@contextmanager
def _watched_by(monitor: Monitor) -> Iterator[None]:
    stopped = threading.Event()

    def keep_refreshing() -> None:
        while not stopped.wait(_REFRESH_INTERVAL_S):
            monitor.refresh()

    def interrupt(*_: object) -> None:
        monitor.is_interrupted = True
        raise KeyboardInterrupt

    with ExitStack() as undo:
        # Snakemake clears the handlers of its own logger, but not those of that one's parent.
        for logger in map(logging.getLogger, ("snakemake", "spiderlight")):
            logger.addHandler(monitor)
            undo.callback(logger.removeHandler, monitor)
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # not if it is ignored
            undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
        undo.callback(monitor.screen.close)
        refresher = threading.Thread(target=keep_refreshing, daemon=True)
        refresher.start()
        undo.callback(refresher.join)
        undo.callback(stopped.set)
        yield


def _snakemake(words: list[str]) -> int:
    try:
        snakemake.cli.main(words)
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def _print_results(monitor: Monitor) -> None:
    jobs = monitor.current_jobs()
    fits, best_fits = results.read(jobs, "fit_model"), results.read(jobs, "find_best_fit")
    for job, summary in fits.items():
        monitor.notices.warn_of(job, results.warnings(job, summary))
    sections = [
        results.best_fits(best_fits) if best_fits else [],
        results.posteriors(fits) if fits else [],
        list(results.places(jobs, monitor.start)),
    ]
    for lines in filter(None, sections):
        print("", *lines, sep="\n", flush=True)


def _ending(monitor: Monitor) -> str:
    """Of a run that did not succeed."""
    see_log = f"Full log: {short(monitor.full_log, monitor.start)}"
    if not monitor.has_planned:
        return see_log
    failed = dict.fromkeys(monitor.jobs[job_id].name for job_id in sorted(monitor.failed))
    outcome = f"FAILED: {', '.join(failed)}" if failed else "STOPPED"
    return f"{outcome}. {len(monitor.finished)} of {monitor.n_due} jobs were done. {see_log}"


def run(words: list[str], folder: Path) -> int:
    """Returns the exit status. ``folder`` is where Snakemake works."""
    full_log = folder.absolute() / f".snakemake/log/{datetime.now():%Y-%m-%dT%H%M%S}.run.log"
    full_log.parent.mkdir(parents=True, exist_ok=True)
    with _output_in(full_log) as stderr:
        monitor = Monitor(screen_on(stderr), full_log)
        with _watched_by(monitor):
            status = _snakemake(words)
    if monitor.is_interrupted:
        monitor.screen.say("Interrupted. Run the same command to resume: fits keep their progress.")
        return _INTERRUPTED
    if not (monitor.has_planned or monitor.has_explained):
        # It did something that we cannot describe, so let it speak for itself.
        monitor.screen.say(full_log.read_text(errors="replace").rstrip())
        return status
    _print_results(monitor)
    if status:
        monitor.screen.say(_ending(monitor))
    return status
