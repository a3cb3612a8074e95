"""The workflow's jobs, in the user's words."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from snakemake.dag import DAG


class Kind(NamedTuple):
    stage: str
    needs_model: bool = False


_KINDS = {
    "simulate_night": Kind("simulating", needs_model=True),
    "fetch_light_curve": Kind("downloading"),
    "reduce_frames": Kind("reducing frames"),
    "calibrate_run": Kind("calibrating"),
    "search_period": Kind("searching for the period"),
    "fold_curve": Kind("folding"),
    "find_best_fit": Kind("optimising", needs_model=True),
    "fit_model": Kind("fitting", needs_model=True),
    "inject_system": Kind("fitting injected systems", needs_model=True),
    "plot_filling": Kind("making figures and tables", needs_model=True),
}
_PRODUCT = Kind("making figures and tables")


@dataclass(frozen=True)
class Job:
    """Its paths are absolute, because Snakemake may change directory."""

    rule: str
    target: str
    run: str
    fit: str
    outputs: tuple[Path, ...]
    log: Path
    is_due: bool

    @property
    def kind(self) -> Kind:
        return _KINDS.get(self.rule, _PRODUCT)

    @property
    def name(self) -> str:
        return "/".join(filter(None, [self.target, self.run, self.fit]))

    @property
    def root(self) -> Path:
        """The folder of its target's results."""
        return next(
            folder.parent
            for folder in self.log.parents
            if (folder.parent.name, folder.name) == (self.target, "logs")
        )


def jobs_by_id(dag: "DAG") -> dict[int, Job]:
    """Those that are up to date too, but not names such as `all`, which do no work."""
    return {
        dag.jobid(job): Job(
            rule=job.rule.name,
            target=job.wildcards.target,
            run=job.wildcards.get("run", ""),
            fit=job.wildcards.get("fit", ""),
            outputs=tuple(Path(file).absolute() for file in job.output),
            log=Path(job.log[0]).absolute(),
            is_due=dag.needrun(job),
        )
        for job in dag.jobs
        if job.log and job.wildcards.get("target")
    }


def short(path: Path, start: Path) -> str:
    """Relative to where the user is, if it lies within."""
    return os.fspath(path.relative_to(start) if path.is_relative_to(start) else path)
