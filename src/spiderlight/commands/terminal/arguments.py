"""What a command line asks of Snakemake, by Snakemake's own parser and with its profiles."""

import io
from argparse import Namespace
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from snakemake.cli import get_argument_parser, parse_args

# These sections of `snakemake --help` hold options that ask for information, or for other output.
_PLAIN_SECTIONS = {"REPORTS", "NOTEBOOKS", "UTILITIES", "OUTPUT", "INTERNAL"}
# And these do so from other sections, or run no job to its end.
_PLAIN_OPTIONS = {
    "dryrun",
    "dag",
    "touch",
    "debug",
    "logger",
    "show_failed_logs",
    "immediate_submit",
    "list_conda_envs",
    "conda_cleanup_envs",
    "conda_create_envs_only",
    "container_cleanup_images",
}


@dataclass(frozen=True)
class Request:
    only_runs_jobs: bool = False
    lacks_cores: bool = False
    folder: Path = Path()


def _wants_plain_output(given: Namespace) -> bool:
    if given.executor in ("dryrun", "touch"):
        return True
    parser = get_argument_parser()  # without the profiles
    usual = parser.parse_args([])
    options = _PLAIN_OPTIONS | {
        action.dest
        for section in parser._action_groups
        if section.title in _PLAIN_SECTIONS
        for action in section._group_actions
    }
    return any(getattr(given, name, None) != getattr(usual, name, None) for name in options)


def understand(words: list[str]) -> Request:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        try:
            _, given = parse_args(words)
        except (SystemExit, Exception):  # --help, --version or a mistake: Snakemake will answer
            return Request()
    is_local = given.executor in (None, "local") and not given.dryrun
    return Request(
        only_runs_jobs=not _wants_plain_output(given),
        lacks_cores=is_local and given.cores is None and given.jobs is None,
        folder=Path(given.directory or ""),
    )
