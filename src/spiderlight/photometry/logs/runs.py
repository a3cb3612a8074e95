"""Open a file of counts, recognising its format by its content."""

from pathlib import Path

from ...errors import InputError
from ...io.files import is_fits, read_text
from .counts import Run
from .counts_table import parse_counts
from .fits_log import read_fits_log
from .hipercam_log import is_hipercam_log, parse_hipercam_log
from .ultracam_log import is_ultracam_log, parse_ultracam_log


def read_run(path: Path) -> Run:
    """Read a log of any supported kind, which is told from its content."""
    if is_fits(path):
        return read_fits_log(path)
    text = read_text(path)
    if text.lstrip().startswith("# %ECSV"):
        return parse_counts(text, path)
    if is_ultracam_log(text):
        return parse_ultracam_log(text, path)
    if is_hipercam_log(text):
        return parse_hipercam_log(text, path)
    raise InputError(
        f"{path}: this is not a reduce log, or its header is missing. Give the whole log. "
        "Raw frames go to reduce first, and a finished light curve straight to fold"
    )
