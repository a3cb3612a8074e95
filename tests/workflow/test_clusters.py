"""The profiles. The Slurm test is opt-in: see .ci/with-slurm."""

import os
import subprocess
import threading
import time

import pytest
from helpers import ROOT, small_project, snakemake, summary

pytestmark = pytest.mark.slow

FIT = "results/t/fits/a/summary.json"


def test_the_generic_profile(tmp_path):
    small_project(tmp_path)
    (tmp_path / "qsub").write_text(
        '#!/bin/sh\necho "$@" >> submitted\nfor last; do :; done\nsh "$last" >&2\necho 1\n'
    )
    (tmp_path / "qsub").chmod(0o755)
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    snakemake(
        tmp_path,
        FIT,
        "--profile",
        ROOT / "profiles/generic",
        "--seconds-between-status-checks",
        "1",
        env=env,
    )
    (submitted,) = (tmp_path / "submitted").read_text().splitlines()
    assert "-N fit_model -l select=1:ncpus=1:mem=1000mb -l walltime=1800" in submitted
    assert summary(tmp_path, "a")["converged"]


@pytest.mark.skipif(
    not os.environ.get("SPIDERLIGHT_TEST_SLURM"), reason="it submits to Slurm: see .ci/with-slurm"
)
def test_a_cancelled_slurm_job_resumes_and_matches_a_local_run(tmp_path):
    local, cluster, finished = tmp_path / "local", tmp_path / "cluster", threading.Event()
    for folder in (local, cluster):
        small_project(folder, sampling={"live_points": 800})
    snakemake(local, FIT)

    def cancel():
        while not finished.is_set() and not list(cluster.rglob("step-000003.npz")):
            time.sleep(0.05)
        listed = subprocess.run(
            ["squeue", "--me", "-h", "-o", "%i %Z"], capture_output=True, text=True
        ).stdout
        for job in (line.split()[0] for line in listed.splitlines() if str(cluster) in line):
            subprocess.run(["scancel", job], check=True)

    threading.Thread(target=cancel).start()
    options = [
        "--slurm-no-account",
        "--slurm-status-command",
        "squeue",
        "--slurm-init-seconds-before-status-checks",
        "3",
    ]
    try:
        snakemake(cluster, FIT, "--profile", ROOT / "profiles/slurm", *options)
    finally:
        finished.set()
    found, expected = summary(cluster, "a"), summary(local, "a")
    assert found["resumed_steps"] >= 4
    assert (found["ln_z"], found["parameters"]) == (expected["ln_z"], expected["parameters"])
