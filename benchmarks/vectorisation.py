"""The widest vectors that LLVM uses in each hot loop, and whether they also assemble for Apple's ARM.

It exits with 1 if a loop is scalar on either.

For AVX2 alone on a newer processor, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES= (empty).
"""

import re
import sys

import llvmlite.binding as llvm
import numba
from numba import boolean, float32, float64, int64, uint32

from spiderlight.model import atmosphere, heating, jit, roche, tiles, transport

LINE, ROWS, VECTOR, MATRIX = float32[::1], float32[:, ::1], float64[::1], float64[:, ::1]
LOOPS = {
    roche._radii: (float64, float64, float64, MATRIX),
    roche._cells: (VECTOR, MATRIX),
    heating._add_spot: (LINE, VECTOR, MATRIX),
    transport._ring_flows: (float64[:, :, ::1], int64, float64, float64, float64, MATRIX),
    atmosphere.locate: (LINE, ROWS, float64),
    atmosphere.planck_weights: (LINE, LINE, ROWS, float64),
    tiles.mix_in: (LINE, int64, LINE, uint32[::1], ROWS, int64, int64, float64),
    tiles.weigh: (LINE, int64, LINE, int64, int64),
    tiles.add_fluxes: (LINE, int64, ROWS, boolean, MATRIX),
    tiles.add_fluxes_of_both_sides: (LINE, int64, ROWS, boolean, MATRIX),
    tiles.add_moments: (LINE, int64, ROWS, int64, MATRIX),
}


def for_apple(code: str) -> str:
    """The assembly of this machine's LLVM code. Only the counting of references is x86's own."""
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple("arm64-apple-darwin").create_target_machine("apple-m1")
    code = re.sub(r"(?ms)^define [^\n]*@NRT_decref.*?^}", "declare void @NRT_decref(ptr)", code)
    code = re.sub(r"(?m)^(target |declare .*@llvm\.x86).*", "", code)
    return machine.emit_assembly(llvm.parse_assembly(code))


if __name__ == "__main__":
    failed = False
    for loop, signature in LOOPS.items():
        code = numba.njit(signature, **jit._OPTIONS)(loop).inspect_llvm(signature)
        lanes = max(map(int, re.findall(r"fmul[a-z ]*<(\d+) x ", code)), default=1)
        has_neon = bool(re.search(r"fm(ul|la)\S*\s.*\.(4s|2d)|fm(ul|la)\.(4s|2d)", for_apple(code)))
        print(f"{loop.__name__}: {lanes} lanes, and {'vectors' if has_neon else 'scalars'} on ARM")
        failed |= lanes == 1 or not has_neon
    sys.exit(failed)
