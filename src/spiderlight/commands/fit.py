import hashlib
import json
import logging
import time
from argparse import Namespace

from threadpoolctl import threadpool_limits

from ..errors import InputError, warn
from ..inference import fitting
from ..inference.data import Data
from ..inference.prior import Prior
from ..inference.setting_up import set_up
from ..inference.settings import FitSettings
from ..io.results import provenance, read_table
from ..results.checkpoint import StoredCheckpoint
from ..results.result import points_not_fitted
from ..results.summary import summarise
from ..sampling.problem import Report
from ..source import code_hash
from . import options

log = logging.getLogger(__name__)
_PROGRESS_INTERVAL_S = 10


def progress(name: str) -> Report:
    last = time.monotonic()

    def report(state: str) -> None:
        nonlocal last
        if time.monotonic() - last > _PROGRESS_INTERVAL_S:
            last = time.monotonic()
            log.info("%s: %s", name, state)

    return report


def read_problem(arguments: Namespace) -> tuple[Data, Prior]:
    fit, ephemeris = FitSettings.checked(*options.settings(arguments)), options.ephemeris(arguments)
    tables = {
        file.stem: read_table(file, "light curve", "velocity curve") for file in arguments.tables
    }
    if len(tables) < len(arguments.tables):
        raise InputError("two tables have one name, which is to name their runs. Rename one")
    return set_up(tables, fit, ephemeris)


def main(arguments: Namespace) -> None:
    started_s, folder = time.process_time(), arguments.output
    data, prior = read_problem(arguments)

    origin = provenance([*arguments.tables, arguments.par], prior.fit.plain())
    origin |= {"code": code_hash("fit"), "timing": options.timing(arguments).plain()}
    problem = origin | {
        "inputs": [*(file.stem for file in arguments.tables), *origin["inputs"].values()]
    }
    key = hashlib.sha256(json.dumps(problem).encode()).hexdigest()[:16]
    checkpoint = StoredCheckpoint(arguments.checkpoint or folder / "checkpoint", key)
    threads = max(arguments.threads, 1)
    with threadpool_limits(1):
        outcome = fitting.run(data, prior, threads, checkpoint, progress(str(folder)))
        result = summarise(outcome, prior, threads)

    summary = result.summary
    summary |= {"cpu_s": time.process_time() - started_s, "resumed_steps": checkpoint.n_replayed}
    summary |= {"versions": origin["versions"], "provenance": origin}
    result.write(folder)
    checkpoint.remove()
    for reason in summary["convergence_failures"]:
        warn(f"{folder}: NOT CONVERGED: {reason}")
    for note in summary["warnings"]:
        warn(f"{folder}: {note}")
    if others := points_not_fitted(summary):
        log.info("%s: %s", folder, others)
    if summary["mostly_prior"]:
        log.info("%s: mostly their priors: %s", folder, ", ".join(summary["mostly_prior"]))
    log.info(
        "%s: ln Z = %.2f +/- %.2f, chi-squared %.1f for %d %spoints, in %.0f CPU s",
        *(folder, summary["ln_z"], summary["ln_z_error"], summary["chi2"], summary["n_points"]),
        *("simulated " * data.simulated, summary["cpu_s"]),
    )
