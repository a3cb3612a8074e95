"""Files of a Zenodo record, downloaded and checked, or from the user's own copy."""

import fnmatch
import re
import zipfile
from collections.abc import Callable
from functools import partial
from io import FileIO
from pathlib import Path, PurePosixPath
from typing import IO

import pooch

from ...errors import InputError, quoted
from ...io.files import MAX_DATA_BYTES
from ...io.settings import Settings

Files = dict[str, Path]


class Wanted(Settings):
    """One file of a record. ``folder`` is a copy of the record, used in place of the network."""

    doi: str
    folder: str | None = None
    file: str


def download(doi: str, store: Path) -> Files:
    """Every file of the record, verified against the checksum that Zenodo lists."""
    record = pooch.create(store / re.sub(r"\W", "_", doi), f"doi:{doi}/")
    try:
        record.load_registry_from_doi()
        if odd := [name for name in record.registry if Path(name).name != name]:
            raise ValueError(f"the file name {quoted(odd[0])} is a path")
        return {name: Path(record.fetch(name)) for name in record.registry}
    except (OSError, ValueError, LookupError) as error:
        raise InputError(
            f"doi:{doi}: the download failed: {quoted(error, 200)}. Try again, or get the files "
            f"from https://doi.org/{doi} and set download.folder"
        ) from None


def local_files(folder: Path) -> Files:
    """The files below a folder, by relative path, without hidden ones."""
    files = sorted(file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file for file in files if file.name[0] != "."}


def open_match(files: Files, pattern: str, source: str) -> IO[bytes]:
    """The one file, or member of a zip archive, whose name matches in any letter case."""
    openers: dict[str, Callable[[], IO[bytes]]] = {}
    for name, path in files.items():
        if zipfile.is_zipfile(path):
            archive = zipfile.ZipFile(path)
            for member in archive.infolist():
                if not member.is_dir() and member.file_size <= MAX_DATA_BYTES:
                    openers[f"{name}/{member.filename}"] = partial(archive.open, member)
        else:
            openers[name] = partial(FileIO, path)
    matches = (
        [pattern]
        if pattern in openers
        else [
            name
            for name in openers
            if any(
                fnmatch.fnmatchcase(n.lower(), pattern.lower())
                for n in (name, PurePosixPath(name).name)
            )
        ]
    )
    if len(matches) != 1:
        raise InputError(
            f"{source}: {len(matches) or 'no'} files match {quoted(pattern)}. The files are: "
            f"{', '.join(list(openers)[:100]) or 'none'}. Set light_curves.<name>.file to one of "
            "them, with an entry for each file, and its band, columns, time and unit if need be"
        )
    return openers[matches[0]]()
