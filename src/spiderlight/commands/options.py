"""What several commands do with their options."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.settings import file_or_inline
from ..orbit.ephemeris import Ephemeris, read_ephemeris
from ..orbit.settings import Timing


def timing(arguments: Namespace) -> Timing:
    return Timing.checked(file_or_inline(arguments.timing), "--timing")


def ephemeris(arguments: Namespace) -> Ephemeris:
    return read_ephemeris(arguments.par, timing(arguments))


def settings(arguments: Namespace, **flags: Any) -> tuple[dict[str, Any], str]:
    """The keys of --settings with those of any flags that were given, and their source's name."""
    given = file_or_inline(arguments.settings) | {k: v for k, v in flags.items() if v is not None}
    is_file = arguments.settings and arguments.settings[0] != "{"
    return given, arguments.settings if is_file else "options"


def protect(output: Path, *inputs: Path | None) -> None:
    if output.exists() and any(file and file.exists() and output.samefile(file) for file in inputs):
        raise InputError(f"{output}: this is also an input. Choose another name for the output")
