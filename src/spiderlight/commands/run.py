"""Run the workflow that ships with the package. The arguments are Snakemake's."""

import os
import sys
from argparse import Namespace
from contextlib import suppress
from itertools import pairwise, takewhile
from pathlib import Path

from ..io.settings import read_yaml
from ..model.caches import user_cache
from ..source import workflow_root

_CONFIG_OPTIONS = ("--configfile", "--configfiles")


def _with_shipped_profiles(words: list[str]) -> list[str]:
    words = list(words)
    for n, (option, value) in enumerate(pairwise(words)):
        if option == "--profile" and not Path(value).exists():
            shipped = workflow_root() / "profiles" / value.removeprefix("profiles/")
            words[n + 1] = str(shipped) if shipped.is_dir() else value
    return words


def _is_rule_name(word: str) -> bool:
    return word.isidentifier() and not os.path.isfile(word)


def with_targets_first(words: list[str]) -> list[str]:
    """In `--configfile FILE best`, Snakemake would take `best` for a second config file."""
    for n, option in enumerate(words):
        if option in _CONFIG_OPTIONS:
            values = list(takewhile(lambda word: not word.startswith("-"), words[n + 2 :]))
            n_files = len(list(takewhile(lambda word: not _is_rule_name(word), values)))
            start, end = n + 2 + n_files, n + 2 + len(values)
            words = words[start:end] + words[:start] + words[end:]
    return words


def _check_config_files(words: list[str]) -> None:
    """Our errors name the line and the cause, and Snakemake's do not."""
    for n, option in enumerate(words):
        if option in _CONFIG_OPTIONS:
            for file in takewhile(lambda word: word.endswith((".yaml", ".yml")), words[n + 1 :]):
                read_yaml(Path(file))


def _ensure_user_cache() -> None:
    """Snakemake will not start without one."""
    cache = user_cache()
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
    if not os.access(cache, os.W_OK):
        os.environ["XDG_CACHE_HOME"] = os.path.abspath(".snakemake/cache")


def main(arguments: Namespace) -> int:
    words = with_targets_first(_with_shipped_profiles(arguments.snakemake))
    words = ["--snakefile", str(workflow_root() / "Snakefile"), *words]
    _check_config_files(words)
    _ensure_user_cache()
    # Only now, so that Snakemake finds that cache.
    from .terminal import session
    from .terminal.arguments import understand

    request = understand(words)
    if request.lacks_cores:
        words = ["--cores", "all", *words]
    if not request.only_runs_jobs:
        os.execv(sys.executable, [sys.executable, "-m", "snakemake", *words])
    return session.run(words, request.folder)
