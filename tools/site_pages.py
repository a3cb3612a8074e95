"""MkDocs hooks that add what lies outside docs/: the READMEs, and the model's parameters.

Links are written for the repository, so that they work on its host. Here they are moved to where
their targets stand in the site.
"""

import posixpath
import re
from collections.abc import Mapping
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from spiderlight.model import parameters

ROOT = Path(__file__).resolve().parents[1]
_RELATIVE_LINK = re.compile(r"(?<=\]\()(?![a-z]+:|/)[^)#\s]+")
_PARAMETER_TABLE = re.compile(r"<!-- table of (\w+) -->")


def _examples() -> list[str]:
    return sorted(file.relative_to(ROOT).as_posix() for file in ROOT.glob("examples/*/README.md"))


def _in_site(path: str) -> str:
    """Of a path in the repository. Browsers show a file only if it has a suffix."""
    if path == "README.md":
        return "index.md"
    return path.removeprefix("docs/") + ("" if Path(path).suffix else ".txt")


def _in_repository(page: File) -> str:
    if page.src_uri == "index.md":
        return "README.md"
    return page.src_uri if page.generated_by else f"docs/{page.src_uri}"


def _target(page: File, link: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(_in_repository(page)), link))


def _table(declared: Mapping[str, parameters.Parameter]) -> str:
    rows = [f"| `{name}` | {p.unit} | {p.title}. {p.meaning} |" for name, p in declared.items()]
    return "\n".join(["| name | unit | meaning |", "| --- | --- | --- |", *rows])


def on_config(config: MkDocsConfig) -> None:
    section = next(entry for entry in config.nav if "Examples" in entry)
    section["Examples"] = _examples()


def on_files(files: Files, config: MkDocsConfig) -> None:
    def add(path: str) -> None:
        if (ROOT / path).is_file() and _in_site(path) not in files.src_uris:
            files.append(File.generated(config, _in_site(path), abs_src_path=str(ROOT / path)))

    for path in ("README.md", *_examples()):
        add(path)
    for page in files.documentation_pages():
        for link in _RELATIVE_LINK.findall(page.content_string):
            if not link.endswith(".md") and not _target(page, link).startswith(".."):
                add(_target(page, link))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def moved(link: re.Match[str]) -> str:
        here = posixpath.dirname(page.file.src_uri) or "."
        return posixpath.relpath(_in_site(_target(page.file, link[0])), here)

    markdown = _PARAMETER_TABLE.sub(lambda name: _table(getattr(parameters, name[1])), markdown)
    return _RELATIVE_LINK.sub(moved, markdown)
