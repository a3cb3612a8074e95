"""Open frames, whatever their format, and correct them for bias and flat field."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...io.files import is_fits, read_bytes
from .frame import FrameSource, Geometry, Pixels
from .hcm import open_hcm
from .ultracam_raw import open_raw

_MAX_COMBINED = 31


def frame_files(path: Path) -> list[Path]:
    """The files that a run's path stands for: a folder of .hcm frames, or a .xml with its .dat."""
    if path.is_dir():

        def in_counting_order(file: Path) -> list[int | str]:
            return [
                int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", file.name)
            ]

        files = sorted(
            (file for file in path.iterdir() if file.suffix.lower() == ".hcm"),
            key=in_counting_order,
        )
        if not files:
            raise InputError(f"{path}: there are no .hcm frames in this folder. Check the path")
        return files
    is_raw = path.suffix in (".xml", ".dat")
    return [path.with_suffix(".xml"), path.with_suffix(".dat")] if is_raw else [path]


def open_frames(paths: Sequence[Path]) -> FrameSource:
    """One run: a raw .xml, or .hcm frames and folders of them."""
    files = list(dict.fromkeys(file for path in paths for file in frame_files(path)))
    if is_fits(files[0]) or b"<" not in read_bytes(files[0], first=200):
        return open_hcm(files)
    if len(files) > 2:
        raise InputError(f"{files[2]}: a second run. Reduce one run at a time")
    return open_raw(files[0])


class Master:
    """A bias or a flat field: one .hcm frame as it is, or a run of frames combined."""

    def __init__(self, path: Path, is_flat: bool = False, bias: "Master | None" = None) -> None:
        self.path, self._is_flat, self.source = path, is_flat, open_frames([path])
        self._cropped: dict[tuple[str, Geometry], Pixels] = {}
        stacks: dict[str, dict[Geometry, list[Pixels]]] = {}
        for frame in islice(self.source.read(), _MAX_COMBINED):
            for label, ccd in frame.ccds.items():
                windows = {place: data.astype(np.float32) for place, data in ccd.windows.items()}
                if is_flat and self.source.n_frames > 1:
                    if bias is None:
                        raise InputError(f"{path}: raw flat fields need a bias. Give one")
                    windows = {
                        place: data - bias.under(label, place) for place, data in windows.items()
                    }
                    level = np.median(np.concatenate([data.ravel() for data in windows.values()]))
                    windows = {
                        place: data / max(float(level), 1) for place, data in windows.items()
                    }
                for place, data in windows.items():
                    stacks.setdefault(label, {}).setdefault(place, []).append(data)
        self._windows = {
            label: {place: np.median(stack, axis=0) for place, stack in windows.items()}
            for label, windows in stacks.items()
        }

    def under(self, ccd: str, wanted: Geometry) -> Pixels:
        """The pixels under a window of the data. A flat field is binned to match."""
        if (ccd, wanted) not in self._cropped:
            self._cropped[ccd, wanted] = self._crop(ccd, wanted)
        return self._cropped[ccd, wanted]

    def _crop(self, ccd: str, wanted: Geometry) -> Pixels:
        for window, data in self._windows.get(ccd, {}).items():
            sizes = [wanted.llx - window.llx, wanted.xbin, wanted.lly - window.lly, wanted.ybin]
            (x, fx, y, fy), misfit = np.divmod(
                sizes, [window.xbin, window.xbin, window.ybin, window.ybin]
            )
            part = data[max(y, 0) : y + fy * wanted.ny, max(x, 0) : x + fx * wanted.nx]
            covers = min(x, y) >= 0 and part.shape == (fy * wanted.ny, fx * wanted.nx)
            if covers and not misfit.any() and (self._is_flat or fx * fy == 1):
                return part.reshape(wanted.ny, fy, wanted.nx, fx).mean(axis=(1, 3))
        raise InputError(
            f"{self.path}, CCD {ccd}: it does not cover the window at ({wanted.llx}, {wanted.lly}) "
            f"with {wanted.xbin}x{wanted.ybin} binning. Give one in the run's format"
        )
