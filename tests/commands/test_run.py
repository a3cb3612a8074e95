"""What `spiderlight run` shows. The tests of the workflow check more of it, on their own runs."""

import io
import os
import pty
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import PAR, ROOT, folded_table, whole

from spiderlight.commands.run import with_targets_first
from spiderlight.commands.terminal import job_logs, results, screen
from spiderlight.commands.terminal.arguments import understand
from spiderlight.commands.terminal.jobs import Job
from spiderlight.commands.terminal.notices import Notices

RUN = [sys.executable, "-m", "spiderlight", "run"]
MY_STAR = ["--configfile", "config/my_star.yaml"]


def fit_job(name, folder=Path("/work")):
    root = folder / "results/t"
    summary = root / f"fits/{name}/summary.json"
    return Job("fit_model", "t", "", name, (summary,), root / f"logs/fit/{name}.log", True)


def request(words):
    return understand(["--snakefile", str(ROOT / "Snakefile"), *words.split()])


@pytest.mark.slow
def test_only_a_plain_run_gets_our_display():
    for words in (
        *("-n", "-np", "-Fkn", "--dry", "--executor dryrun", "--touch", "-p", "-q", "--verbose"),
        *("--help", "--version", "--report", "--lint", "--list", "--list-changes code", "-S"),
        *("--dag", "--rulegraph", "--filegraph", "--d3dag", "--unlock", "--containerize"),
        *("--delete-all-output", "--archive a.tar", "--list-conda-envs", "--no-such-option"),
    ):
        assert not request(words).only_runs_jobs, words
    for words in ("", "quick -c2", "-Fk", "--cache", "--config results=n"):
        assert request(words).only_runs_jobs, words


def test_cores_are_all_unless_something_sets_them(tmp_path):
    (tmp_path / "profile.yaml").write_text("cores: 1")
    assert request("quick").lacks_cores
    for words in ("-c1", "-j 1", f"--profile {tmp_path}", f"--profile {ROOT}/profiles/generic"):
        assert not request(words).lacks_cores, words


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--configfile a.yaml best -c1", "best --configfile a.yaml -c1"),
        ("--configfile a.yaml b.json best c.png", "best c.png --configfile a.yaml b.json"),
        ("quick --configfile a.yaml b.yaml", "quick --configfile a.yaml b.yaml"),
        ("--configfile", "--configfile"),
    ],
)
def test_a_rule_may_follow_the_config_file(words, expected):
    assert with_targets_first(words.split()) == expected.split()


def test_warnings_are_said_once_but_for_each_fit_that_they_concern():
    said = io.StringIO()
    notices = Notices(screen.Lines(said), Path("/work"))
    for name in "aab":
        messages = ["results/t/folded/n.ecsv: odd", f"results/t/fits/{name}: NOT CONVERGED: why"]
        notices.warn_of(fit_job(name), messages)
    assert said.getvalue().splitlines() == [
        "warning: t/a: folded/n.ecsv: odd",
        "warning: t/a: NOT CONVERGED: why",
        "warning: t/b: NOT CONVERGED: why",
    ]


def test_a_log_gives_the_latest_stage_and_the_whole_error(tmp_path):
    job = fit_job("a", tmp_path)
    assert not job_logs.progress(job)
    job.log.parent.mkdir(parents=True)
    job.log.write_text("t/a: first\nt/a: 1,000 calls, second\nerror: one\ntwo\nwarning: cut sh")
    assert job_logs.progress(job) == "1,000 calls, second"
    assert job_logs.error(job) == ["error: one", "two"] and not job_logs.warnings(job)


def test_a_day_long_fit_takes_few_lines(monkeypatch):
    said, now_s = io.StringIO(), 0
    monkeypatch.setattr(screen.time, "monotonic", lambda: now_s)
    lines = screen.screen_on(said)
    for now_s in range(0, 86400, 10):
        lines.show(1, 2, {"fitting"}, "fitting: t/a")
        if now_s == 240:
            assert said.getvalue().count("\n") == 4
    assert said.getvalue().count("\n") < 110 and "\r" not in said.getvalue()


def test_results_carry_their_marks():
    sound = {
        "parameters": {
            "pulsar_mass_msun": {"lower": 1.7, "median": 1.7, "upper": 1.7},
            "2010:inclination_deg": {"lower": 44.0, "median": 46.04, "upper": 49.0},
        },
        **{"ln_z": -10.0, "chi2": 30.0, "n_points": 20, "converged": True, "simulated": False},
    }
    _, row = results.posteriors({fit_job("a"): sound})
    assert " ".join(row.split()) == "t/a 1.7 (fixed) 46.0 +3.0 -2.0 -10.0 1.50"
    doubtful = {"converged": False, "simulated": True, "mostly_prior": ["2010:inclination_deg"]}
    _, row, prior, simulated = results.posteriors({fit_job("a"): sound | doubtful})
    assert "-2.0*" in row and row.endswith("UNCONVERGED")
    assert prior.startswith("* mostly prior") and simulated.startswith("SIMULATED DATA")


def on_a_terminal(folder, *words, interrupt_at=None):
    """The exit status, and all that was drawn. Ctrl-C goes to the whole process group."""
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
    process = subprocess.Popen(
        [*RUN, *words],
        cwd=folder,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **streams,
    )
    drawn = b""
    while process.poll() is None or select.select([ours], [], [], 0)[0]:
        if select.select([ours], [], [], 0.1)[0]:
            drawn += os.read(ours, 4096)
        if interrupt_at and interrupt_at.encode() in drawn:
            os.killpg(process.pid, signal.SIGINT)
            interrupt_at = None
    os.close(ours)
    os.close(theirs)
    with pytest.raises(ProcessLookupError):  # no job is left behind
        os.killpg(process.pid, 0)
    return process.returncode, drawn.decode()


@pytest.mark.slow
def test_a_new_users_first_steps(cli, tmp_path):
    cli("init", tmp_path)
    status, drawn = on_a_terminal(tmp_path, *MY_STAR, "best")
    assert status == 1 and drawn.startswith("error: target my_star, ephemeris: there is no file")
    assert drawn.count("\n") == 3

    shutil.copy(PAR, tmp_path / "data/pulsar.par")
    table = folded_table(whole(), n=40)
    table["flux_mjy"], table["flux_err"] = 1000 * table["flux"], 1000 * table["flux_err"]
    table["band", "phase", "flux_mjy", "flux_err"].write(tmp_path / "data/night1.csv")
    status, drawn = on_a_terminal(tmp_path, *MY_STAR, "best")
    assert status == 0 and "\r1/2 jobs |" in drawn and "optimising: my_star/symmetric" in drawn
    assert "Best fits: results/my_star/best/" in drawn and drawn.count("\n") < 15
    assert (tmp_path / "results/my_star/best/symmetric/best.pdf").exists()

    summary = "results/my_star/fits/symmetric/summary.json"
    status, drawn = on_a_terminal(tmp_path, summary, *MY_STAR, interrupt_at="fitting: my_star")
    assert status == 130 and "Run the same command to resume" in drawn
    assert "FAILED" not in drawn and "Traceback" not in drawn
    assert not list(tmp_path.glob(".snakemake/locks/*"))
