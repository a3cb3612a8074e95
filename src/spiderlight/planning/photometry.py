"""The jobs that turn frames, logs and tables into folded light curves."""

from pathlib import Path

from ..io.files import sha256
from ..photometry.curves import icarus
from ..photometry.frames.sources import frame_files
from ..photometry.settings import Reading
from .config import Run
from .project import Stage, Wildcards, inline


class Runs(Stage):
    """Runs of the camera, to reduce and calibrate."""

    def settings(self, job: Wildcards) -> Run:
        return self._target(job).runs[job.run]

    def frames(self, job: Wildcards) -> list[str]:
        """Every file of a raw run, its bias and its flat field."""
        run = self.settings(job)
        paths = filter(None, [run.file, run.bias, run.flat])
        return [str(file) for path in paths for file in frame_files(Path(path))]

    def reduction(self, job: Wildcards) -> str:
        return inline(self.settings(job).reduction.plain())

    def counts(self, job: Wildcards) -> str:
        run, reduced = self.settings(job), f"counts/{job.run}.ecsv"
        return self.project.result(job.target, reduced) if run.apertures else run.file

    def calibration(self, job: Wildcards) -> str:
        return inline(self._target(job).calibration(self.settings(job)).plain())


class Curves(Stage):
    """Finished light curves and velocity curves, to fetch and fold."""

    def file(self, job: Wildcards) -> str:
        return self.project.curve_file(job.target, job.run)

    def indexed_files(self, job: Wildcards) -> list[str]:
        """The files that an Icarus index names."""
        if self.file(job).startswith(self.project.result(job.target, "")):
            return []
        return [str(entry.file) for entry in icarus.read_index(Path(self.file(job)))]

    def identity(self, job: Wildcards) -> list[str]:
        """What Snakemake's cache would miss: it knows the inputs' content, but not which is which."""
        indexed = filter(Path.is_file, map(Path, self.indexed_files(job)))
        return [job.run, Path(self.file(job)).name, *map(sha256, indexed)]

    def reading(self, job: Wildcards) -> str:
        curve = self._target(job).curves.get(job.run)
        return inline(curve.part(Reading) if curve else {})

    def download(self, job: Wildcards) -> str:
        target = self._target(job)
        assert target.download is not None
        return inline(target.download.plain() | {"file": target.light_curves[job.run].file})

    def downloaded_by_hand(self, job: Wildcards) -> list[str]:
        download = self._target(job).download
        files = Path(download.folder).rglob("*") if download and download.folder else ()
        return sorted(str(file) for file in files if file.is_file())
