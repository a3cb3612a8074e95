import os
import sys
from argparse import Namespace
from contextlib import suppress
from itertools import pairwise, takewhile
from pathlib import Path

from ..io.settings import read_yaml
from ..model.caches import user_cache
from ..source import workflow_root


def main(arguments: Namespace) -> None:
    root, words = workflow_root(), list(arguments.snakemake)
    for n, (option, value) in enumerate(pairwise(words)):
        if option == "--profile" and not Path(value).exists():
            shipped = root / "profiles" / value.removeprefix("profiles/")
            words[n + 1] = str(shipped) if shipped.is_dir() else value
        if option in ("--configfile", "--configfiles"):
            # Our errors name the line and the cause, and Snakemake's do not.
            for file in takewhile(lambda word: word.endswith((".yaml", ".yml")), words[n + 1 :]):
                read_yaml(Path(file))
    cache = user_cache()
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
    if not os.access(cache, os.W_OK):  # Snakemake will not start without one
        os.environ["XDG_CACHE_HOME"] = os.path.abspath(".snakemake/cache")
    os.execv(
        sys.executable,
        [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile"), *words],
    )
