"""What the workflow's rules need to know: each job's files, its settings and its code's hash."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.files import sha256
from ..io.settings import read_yaml
from ..orbit.settings import Timing
from ..photometry.curves import icarus
from ..photometry.frames.sources import frame_files
from ..photometry.settings import Calibration, Reading
from . import config, preflight

DEFAULT_CONFIG = "config/config.yaml"

FIGURE_FORMATS = (".png", ".pdf")
TABLE_FORMATS = (".md", ".tex", ".ecsv")


def _inline(settings: Mapping[str, Any]) -> str:
    return json.dumps(settings, ensure_ascii=False)


class Plan:
    """A checked config, seen as jobs. Methods that take ``w`` get a job's wildcards."""

    def __init__(self, given: Mapping[str, Any], files: Sequence[Any] = ()) -> None:
        """``given`` is Snakemake's config, and ``files`` are those that it was read from."""
        for file in files:
            read_yaml(Path(file))  # Snakemake would let a repeated key pass
        given, source = config.with_text_keys(given), ", ".join(map(str, files)) or "config"
        if "targets" not in given:
            given, source = config.merged(read_yaml(Path(DEFAULT_CONFIG)), given), DEFAULT_CONFIG
        checked = config.load(given, source)
        self.targets, self.results = checked.targets, checked.results.rstrip("/")
        for name in self.targets:
            self._check_files(name)
            preflight.check(name, self.targets[name], self.results)

    def _check_files(self, name: str) -> None:
        target = self.targets[name]
        files = {"simulation": target.simulation, "published": target.published}
        for run, settings in target.runs.items():
            for key in ("file", "catalogue", "apertures", "bias", "flat"):
                files[f"runs.{run}.{key}"] = getattr(settings, key)
        files |= {f"{curve}.file": self.curve_file(name, curve) for curve in target.curves}
        files["download.folder"] = target.download.folder if target.download else None
        made = [f"{self.results}/{name}/downloads/"]
        made += [f"{self.results}/{name}/simulated/"] if target.simulation else []
        for key, file in files.items():
            if file and not file.startswith(tuple(made)) and not os.path.exists(file):
                raise InputError(f"target {name}, {key}: there is no file {file}. Correct the path")

    def given_par(self, w: Any) -> list[str]:
        return list(filter(None, [self.targets[w.target].ephemeris.file]))

    def par(self, w: Any) -> list[str]:
        """The ephemeris's file, if it has one."""
        searched = self.targets[w.target].ephemeris.needs_search
        return [f"{self.results}/{w.target}/period.json"] if searched else self.given_par(w)

    def position(self, w: Any) -> str:
        return _inline({"position": self.targets[w.target].ephemeris.position})

    def searched(self, w: Any) -> list[str]:
        """The light curves that a period search reads."""
        target = self.targets[w.target]
        return [self.curve_file(w.target, name) for name in target.runs | target.light_curves]

    def search_readings(self, w: Any) -> str:
        target, readings = self.targets[w.target], {}
        for name, own in (target.runs | target.light_curves).items():
            reading = own.part(Reading) if isinstance(own, config.Curve) else {}
            readings[self.curve_file(w.target, name)] = reading | {"site": own.site or target.site}
        return _inline(readings)

    def site(self, w: Any) -> str:
        target = self.targets[w.target]
        own = target.runs.get(w.get("run", "")) or target.curves.get(w.get("run", ""))
        return (own.site if own else None) or target.site or ""

    def timing(self, w: Any) -> str:
        return _inline(self.targets[w.target].ephemeris.part(Timing))

    def title(self, w: Any) -> str:
        return self.targets[w.target].name or w.target

    def run(self, w: Any) -> config.Run:
        return self.targets[w.target].runs[w.run]

    def frames(self, w: Any) -> list[str]:
        """Every file of a raw run, its bias and its flat field."""
        paths = filter(None, [self.run(w).file, self.run(w).bias, self.run(w).flat])
        return [str(file) for path in paths for file in frame_files(Path(path))]

    def reduction(self, w: Any) -> str:
        return _inline(self.run(w).reduction.plain())

    def counts(self, w: Any) -> str:
        run = self.run(w)
        return f"{self.results}/{w.target}/counts/{w.run}.ecsv" if run.apertures else run.file

    def calibration(self, w: Any) -> str:
        run = self.run(w)
        relative = run.relative_bands or self.targets[w.target].relative_bands(run)
        return _inline(run.part(Calibration) | {"relative_bands": relative})

    def curve_file(self, target: str, name: str) -> str:
        own = self.targets[target]
        if name in own.runs:
            return f"{self.results}/{target}/calibrated/{name}.ecsv"
        if own.download and name in own.light_curves:
            return f"{self.results}/{target}/downloads/{name}"
        return own.curves[name].file

    def indexed_files(self, w: Any) -> list[str]:
        """The files that an Icarus index names."""
        file = self.curve_file(w.target, w.run)
        if file.startswith(f"{self.results}/{w.target}/"):
            return []
        return [str(entry.file) for entry in icarus.read_index(Path(file))]

    def curve_identity(self, w: Any) -> list[str]:
        """What Snakemake's cache would miss: it knows the inputs' content, but not which is which."""
        names = [w.run, Path(self.curve_file(w.target, w.run)).name]
        return names + [
            sha256(Path(file)) for file in self.indexed_files(w) if os.path.isfile(file)
        ]

    def reading(self, w: Any) -> str:
        curve = self.targets[w.target].curves.get(w.run)
        return _inline(curve.part(Reading) if curve else {})

    def download(self, w: Any) -> str:
        target = self.targets[w.target]
        assert target.download is not None
        return _inline(target.download.plain() | {"file": target.light_curves[w.run].file})

    def downloaded_by_hand(self, w: Any) -> list[str]:
        download = self.targets[w.target].download
        files = Path(download.folder).rglob("*") if download and download.folder else ()
        return sorted(str(file) for file in files if file.is_file())

    def photometry(self, w: Any) -> list[str]:
        target = self.targets[w.target]
        return [
            f"{self.results}/{w.target}/folded/{n}.ecsv" for n in target.runs | target.light_curves
        ]

    def fits_velocities(self, target: str, fit: str) -> bool:
        return bool(
            self.targets[target].velocities and self.targets[target].fits[fit].use_velocities
        )

    def fit_data(self, w: Any) -> list[str]:
        velocities = [f"{self.results}/{w.target}/folded/velocities.ecsv"]
        return self.photometry(w) + velocities * self.fits_velocities(w.target, w.fit)

    def fit_settings(self, w: Any) -> str:
        return _inline(self.targets[w.target].fits[w.fit].plain())

    def fits_in(self, target: str, product: str) -> list[str]:
        """The fits that one of a target's figures or tables shows."""
        own = self.targets[target]
        main = next(iter(own.tables.values()), [])
        special = {"quick": list(own.fits)[:2], "mass_mass": own.mass_mass or main}
        return (special | {"filling": main, "timescales": main} | own.tables).get(
            product, list(own.fits)
        )

    def summary(self, w: Any) -> str:
        return f"{self.results}/{w.target}/fits/{w.fit}/summary.json"

    def shown_in(self, w: Any, product: str) -> list[str]:
        """The inputs of one of a target's figures or tables."""
        if product in ("light_curve", "asymmetry", "observations"):
            return self.photometry(w)
        fits = self.fits_in(w.target, product)
        return [f"{self.results}/{w.target}/fits/{fit}/summary.json" for fit in fits]

    def table_names(self) -> list[str]:
        return sorted({"quick"}.union(*(target.tables for target in self.targets.values())))

    def published(self, w: Any) -> list[str]:
        return list(filter(None, [self.targets[w.target].published]))

    def simulation_notice(self, w: Any) -> str:
        return "**Simulated data.**" if self.targets[w.target].simulation else ""

    def _products(self, target: str, figures: Sequence[str], tables: Sequence[str]) -> list[str]:
        root = f"{self.results}/{target}"
        return [f"{root}/figures/{name}{end}" for name in figures for end in FIGURE_FORMATS] + [
            f"{root}/tables/{name}{end}" for name in tables for end in TABLE_FORMATS
        ]

    def injections(self, w: Any) -> list[str]:
        n_systems = self.targets[w.target].study[w.fit]
        return [f"{self.results}/{w.target}/injections/{w.fit}/{n}.json" for n in range(n_systems)]

    def study(self) -> list[str]:
        studied = [(name, fit) for name, target in self.targets.items() for fit in target.study]
        return [
            file for name, fit in studied for file in self._products(name, [f"{fit}/ranks"], [])
        ]

    def quick(self) -> list[str]:
        """The first target's first two fits, with their main figures and a table."""
        target = next(iter(self.targets))
        fits = self.fits_in(target, "quick")
        figures = ["light_curve", *(f"{fit}/{kind}" for fit in fits for kind in ("fit", "corner"))]
        return self._products(target, figures, ["quick"] if fits else [])

    def everything(self) -> list[str]:
        files = []
        for name, target in self.targets.items():
            figures, tables = ["light_curve", "asymmetry"], ["observations", *target.tables]
            for run, settings in target.runs.items():
                figures += [f"{run}/quality"] + [f"{run}/field"] * bool(settings.apertures)
            for fit in target.fits:
                kinds = ["fit", "residuals", "corner"] + ["velocity"] * self.fits_velocities(
                    name, fit
                )
                figures += [f"{fit}/{kind}" for kind in kinds]
                tables.append(f"{fit}/comparison")
            if target.fits:
                figures += ["mass_mass", "filling", "evidence", "models"]
                tables += ["timescales", "models"]
            files += self._products(name, figures, tables)
        return files
