import shutil
from argparse import Namespace

from ..errors import InputError
from ..source import workflow_root


def main(arguments: Namespace) -> None:
    root, folder = workflow_root(), arguments.folder
    files = [
        file
        for name in ("config", "resources")
        for file in (root / name).rglob("*")
        if file.is_file()
    ]
    copies = {file: folder / file.relative_to(root) for file in files}
    for copy in copies.values():
        if copy.exists():
            raise InputError(f"{copy}: it exists, and would be overwritten. Choose another folder")
    for file, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)  # not its permissions: the install may be read-only
    print(f"Ready. Describe your pulsar in {folder / 'config'}, or try this in {folder}:")
    print("    spiderlight run --cores 2 quick")
