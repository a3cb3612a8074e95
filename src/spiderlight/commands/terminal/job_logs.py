"""What a job has said. Its log file is read, because that reaches us from a cluster too."""

import re
from itertools import dropwhile

from .jobs import Job


def _lines(job: Job) -> list[str]:
    """Only whole ones, for the job may be writing."""
    try:
        return job.log.read_text(encoding="utf-8", errors="replace").split("\n")[:-1]
    except OSError:
        return []


def warnings(job: Job) -> list[str]:
    return [line.removeprefix("warning: ") for line in _lines(job) if line.startswith("warning: ")]


def error(job: Job) -> list[str]:
    """A job ends with its error, which may take several lines."""
    return list(dropwhile(lambda line: not line.startswith("error: "), _lines(job)))


def progress(job: Job) -> str:
    """A fit's latest stage, if it has named one."""
    of_the_fit = re.compile(rf"(?!warning: |error: ).*/{re.escape(job.fit)}: (.*)")
    found = next(filter(None, map(of_the_fit.match, reversed(_lines(job)))), None)
    return found[1] if found else ""
