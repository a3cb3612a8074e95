"""PyMultiNest needs a Fortran library that no wheel can ship."""

import ctypes
import sys
from importlib.util import find_spec
from pathlib import Path

from .problem import SamplingError


def require_multinest() -> None:
    """Check without importing PyMultiNest, which exits the process if its library is missing."""
    name = "libmultinest" + (".dylib" if sys.platform == "darwin" else ".so")
    missing = "the package pymultinest"
    if find_spec("pymultinest"):
        missing = f"its library, {name}"
        for place in (name, str(Path(sys.prefix) / "lib" / name)):
            try:
                ctypes.CDLL(place)
                return
            except OSError:
                continue
    raise SamplingError(
        f"sampler: multinest needs {missing}. Get both with 'conda install -c conda-forge "
        "pymultinest', or build MultiNest and add its folder to LD_LIBRARY_PATH, or use "
        "sampler: dynesty"
    )
