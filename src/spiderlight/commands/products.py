"""What the commands for figures and tables share."""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from astropy.table import Table

from ..errors import InputError, quoted
from ..io.results import read_table
from ..io.settings import nearest


def check_kind(kind: str, known: Iterable[str]) -> None:
    """Refuse an unknown kind of figure or table, and offer the nearest."""
    if kind not in known:
        raise InputError(f"unknown kind {quoted(kind)}. {nearest(kind, known)}")


def curves(arguments: Namespace) -> dict[str, Table]:
    """The light curves given as inputs, by name."""
    return {file.stem: read_table(file, "light curve") for file in arguments.inputs}


def fit_folders(arguments: Namespace) -> dict[str, Path]:
    """By name. A fit is given as its folder or as its summary."""
    folders = [path.parent if path.suffix == ".json" else path for path in arguments.inputs]
    by_name = {folder.absolute().name: folder for folder in folders}
    return by_name if len(by_name) == len(folders) else {str(folder): folder for folder in folders}


def stem(arguments: Namespace) -> Path:
    """The output without its suffix, since every format is written."""
    known = arguments.output.suffix in (".png", ".pdf", ".md", ".tex", ".ecsv", ".html")
    return arguments.output.with_suffix("") if known else arguments.output
