"""The widest vectors that LLVM uses in each hot kernel. It exits with 1 if one is scalar."""

import re
import sys

import numba

from spiderlight.model import atmosphere, heating, light, roche, transport

KERNELS = [
    roche._radii,
    roche._cells,
    heating._add_spot,
    transport._ring_flows,
    atmosphere.locate,
    atmosphere.planck_weights,
    light._sum_flux,
    light._sum_velocity,
]

if __name__ == "__main__":
    f4, f8 = numba.float32, numba.float64
    cells, line = f4[:, ::1], f4[::1]
    signatures = [
        (f8, f8, f8, f8[:, ::1]),
        (f8[::1], f8[:, ::1]),
        (line, f8[::1], f8[:, ::1]),
        (f8[:, :, ::1], numba.int64, f8, f8, f8, f8[:, ::1]),
        (line, cells, f8),
        (line, cells, f8),
        (cells, f4[:, :, ::1], f4[:, :, ::1], f8[:, ::1]),
        (cells, cells, f4[:, :, ::1], f8, f8, f8[::1]),
    ]
    widths = []
    for kernel, signature in zip(KERNELS, signatures, strict=True):
        # A kernel from the cache cannot be inspected, so compile it afresh.
        options = {k: kernel.targetoptions[k] for k in ("fastmath", "error_model")}
        code = numba.njit(signature, **options)(kernel.py_func).inspect_llvm(signature)
        widths.append(max(map(int, re.findall(r"fmul[a-z ]*<(\d+) x ", code)), default=1))
        print(f"{kernel.__name__}: {widths[-1]} lanes")
    sys.exit(min(widths) == 1)
