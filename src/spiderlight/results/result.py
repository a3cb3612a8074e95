"""A fit's folder of results. Nothing in it needs pickle."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from astropy.table import Table

from ..io.files import atomic, write_text
from ..io.results import FORMAT_VERSION, read_json, read_table, write_json, write_table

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
        for left_by_a_kill in folder.glob(".partial-*"):
            left_by_a_kill.unlink()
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
        write_json(self.summary, folder / "summary.json")


def points_not_fitted(summary: Mapping[str, Any]) -> str:
    """In words, or empty if there are none."""
    counts, words = summary.get("point_counts", {}), []
    for status, one, several in (
        ("outlier", "outlier", "outliers"),
        ("flare", "point in a flare", "points in flares"),
        ("excluded", "excluded point", "excluded points"),
        ("upper_limit", "upper limit", "upper limits"),
    ):
        if n := counts.get(status):
            words.append(f"{n} {one if n == 1 else several}")
    return f"chi-squared leaves out {', '.join(words)}" if words else ""


def load_summary(folder: Path) -> dict[str, Any]:
    return read_json(folder / "summary.json")


def load_fit(folder: str | Path) -> FitResult:
    """Read ``results/<target>/fits/<fit>``."""
    folder = Path(folder)
    summary = load_summary(folder)
    tables = {name: read_table(folder / f"{name}.ecsv", name) for name in _TABLES}
    if "status" not in tables["points"].colnames:  # written before a fit could leave points out
        tables["points"].add_columns([False, "fitted"], names=["outlier", "status"])
    with np.load(folder / "surface.npz") as surface:
        return FitResult(summary, surface=dict(surface), **tables)
