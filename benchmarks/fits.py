"""Variations on one of the workflow's fits. Its folded tables must exist: run `make run` first.

python benchmarks/fits.py seeds j1023 spot      the scatter of ln Z and of the posterior
python benchmarks/fits.py samplers j1023 hr2    the samplers and their settings
python benchmarks/fits.py threads j1023 hr1     the gain from a second thread
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from spiderlight.planning.config import merged
from spiderlight.planning.plan import Plan

VARIATIONS: dict[str, list[dict[str, Any]]] = {
    "seeds": [{"seed": seed} for seed in range(1, 6)],
    "samplers": [
        {"sampling": {"live_points": 200}},
        {},
        {"sampler": "multinest"},
    ],
    "threads": [{"threads": 1}, {"threads": 2}] * 3,
}
_NO_BRACES = str.maketrans("", "", '{}"')
SHOWN = ("inclination_deg", "spot1_theta_deg", "spot1_phi_deg")


def fit(target: str, name: str, changes: dict[str, Any]) -> tuple[dict[str, Any], float]:
    """The summary, and the wall time of the whole command."""
    plan, job, changes = Plan({}), SimpleNamespace(target=target, fit=name), dict(changes)
    command = [
        sys.executable,
        "-m",
        "spiderlight",
        "fit",
        *plan.fits.tables(job),
        "--par",
        *plan.orbit.par(job),
    ]
    command += ["--timing", plan.orbit.timing(job), "--threads", str(changes.pop("threads", 1))]
    command += ["--settings", json.dumps(merged(json.loads(plan.fits.settings(job)), changes))]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([*command, "-o", folder], check=True, capture_output=True)
        return json.loads(Path(folder, "summary.json").read_text()), time.perf_counter() - start


def main(kind: str, target: str, name: str) -> None:
    print(f"| change | wall s | calls | ln Z | nested - final | converged | {' | '.join(SHOWN)} |")
    print("| --- " * (6 + len(SHOWN)) + "|")
    ln_z, walls_s = [], []
    for changes in VARIATIONS[kind]:
        s, wall_s = fit(target, name, changes)
        ln_z.append(s["ln_z"])
        walls_s.append(wall_s)
        found = [s["parameters"].get(key) for key in SHOWN]
        ranges = [f"{p['lower']:.1f} to {p['upper']:.1f}" if p else "" for p in found]
        cells = [
            json.dumps(changes).translate(_NO_BRACES) or "none",
            f"{wall_s:.1f}",
            s["likelihood_calls"],
        ]
        cells += [
            f"{s['ln_z']:.3f} +/- {s['ln_z_error']:.3f}",
            f"{s['nested_ln_z'] - s['ln_z']:+.1f}",
        ]
        print("|", " | ".join(map(str, [*cells, s["converged"], *ranges])), "|", flush=True)
    if kind == "threads":
        gains = np.divide(walls_s[::2], walls_s[1::2])
        print(f"\nTwo threads are {', '.join(f'{gain:.2f}' for gain in gains)} times faster.")
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    print(
        f"\nln Z scatters by {np.std(ln_z, ddof=1):.3f}. The most memory used was {peak_mb:.0f} MB."
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
