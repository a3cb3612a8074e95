"""``spiderlight fetch``: one file of a Zenodo record."""

import shutil
from argparse import Namespace
from pathlib import Path

import pooch

from ..io.files import atomic
from ..photometry.curves import zenodo
from . import options


def main(arguments: Namespace) -> None:
    wanted = zenodo.Wanted.checked(*options.settings(arguments))
    if wanted.folder:
        source, files = wanted.folder, zenodo.local_files(Path(wanted.folder))
    else:
        store = arguments.store or pooch.os_cache("spiderlight")
        source, files = f"doi:{wanted.doi}", zenodo.download(wanted.doi, store)
    with (
        zenodo.open_match(files, wanted.file, source) as found,
        atomic(arguments.output) as partial,
        partial.open("wb") as copy,
    ):
        shutil.copyfileobj(found, copy)
