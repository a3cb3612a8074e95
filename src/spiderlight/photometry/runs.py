"""Open a file of counts, whatever its format."""

from pathlib import Path

from ..errors import InputError
from ..io.files import read_text
from .counts import Run
from .hipercam_log import is_hipercam_log, parse_hipercam_log


def read_run(path: Path) -> Run:
    text = read_text(path)
    if is_hipercam_log(text):
        return parse_hipercam_log(text, path)
    raise InputError(f"{path}: this is not a reduce log, or its header is missing. Give the whole log")
