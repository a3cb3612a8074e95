"""Where our own files are, and hashes of them, so that an edit reruns only what it affects."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent

# The code behind each command. A change to it reruns that command's rules, and no others.
_SHARED = ("errors.py", "io", "commands/options.py")
STAGES = {
    "simulate": ("simulation", "model", "orbit", "photometry"),
    "fetch": ("zenodo.py",),
    "reduce": ("photometry", "report/field_figure.py", "report/style.py", "report/labels.py"),
    "calibrate": ("photometry", "orbit"),
    "fold": ("photometry", "orbit"),
    "fit": ("inference", "model", "orbit", "photometry"),
    "inject": ("inference", "model", "orbit", "photometry", "commands/fit.py"),
    "plot": ("report", "commands/products.py", "inference/result.py", "model", "photometry"),
    "table": ("report", "commands/products.py", "inference/result.py"),
}


def workflow_root() -> Path:
    """The folder with the Snakefile: inside an installed wheel, or else the repository."""
    return PACKAGE / "project" if (PACKAGE / "project").is_dir() else PACKAGE.parents[1]


@cache
def code_hash(stage: str) -> str:
    digest = hashlib.sha256()
    for name in (*_SHARED, f"commands/{stage}.py", *STAGES[stage]):
        root = PACKAGE / name
        for file in sorted([root, *root.rglob("*")]):
            if file.suffix in (".py", ".npz", ".json") and "__pycache__" not in file.parts:
                digest.update(file.relative_to(PACKAGE).as_posix().encode() + file.read_bytes())
    return digest.hexdigest()[:16]
