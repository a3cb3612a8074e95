"""A fit's folder of results. Nothing in it needs pickle."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from astropy.table import Table

from ..errors import InputError
from ..io.files import atomic, read_text, write_text
from ..io.results import FORMAT_VERSION, check_version, read_table, write_table

_TABLES = ("samples", "prior", "points", "curves")


@dataclass
class FitResult:
    """``samples`` are equally weighted, with the best fit first. ``prior`` holds prior draws."""

    summary: dict[str, Any]
    samples: Table
    prior: Table
    points: Table
    curves: Table
    surface: dict[str, Any]

    def write(self, folder: Path) -> None:
        """The summary goes last, so a folder that has one is complete."""
        (folder / "summary.json").unlink(missing_ok=True)
        shared = {key: self.summary[key] for key in ("simulated", "converged", "provenance")}
        for name in _TABLES:
            table = getattr(self, name)
            table.meta |= shared
            write_table(table, folder / f"{name}.ecsv", name)
        with atomic(folder / "surface.npz") as partial:
            extras = {"format_version": FORMAT_VERSION, "simulated": shared["simulated"]}
            np.savez_compressed(partial, **extras, **self.surface)
        settings = yaml.safe_dump(shared["provenance"]["settings"], sort_keys=False)
        write_text(folder / "config.yaml", settings)
        summary = _finite({"format_version": FORMAT_VERSION} | self.summary)
        write_text(folder / "summary.json", json.dumps(summary, indent=1, allow_nan=False) + "\n")


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def load_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    text = read_text(path)
    try:
        summary = dict(json.loads(text))
        summary["parameters"]
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{path}: this is not a fit's summary. Run the fit again") from None
    check_version(summary, path)
    return summary


def load_fit(folder: str | Path) -> FitResult:
    """Read ``results/<target>/fits/<fit>``."""
    folder = Path(folder)
    summary = load_summary(folder)
    tables = {name: read_table(folder / f"{name}.ecsv", name) for name in _TABLES}
    with np.load(folder / "surface.npz") as surface:
        return FitResult(summary, surface=dict(surface), **tables)
