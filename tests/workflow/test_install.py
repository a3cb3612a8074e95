"""The package, away from this checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest
from helpers import ROOT, save_config, small_project, summary

from spiderlight.model import caches

pytestmark = pytest.mark.slow


def run(*command, **keys):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **keys)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_init_and_run_from_a_read_only_install_with_no_home(tmp_path, origin):
    """The new environment borrows our dependencies, to save minutes, but not our spiderlight."""
    deep = tmp_path.joinpath(*["a folder with spaces"] * 5)
    environment, work = deep / "env", deep / "my work"
    venv.create(environment)
    python, packages = environment / "bin" / "python", next(environment.glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    install = [
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
    ]
    if origin == "git":
        if not (ROOT / ".git").exists():
            pytest.skip("this is not a git checkout")
        run(*install, f"git+{ROOT.as_uri()}")
    else:
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
        run(*install, next(tmp_path.glob("*.whl")))

    # Root can write anywhere, so put files where the package and the home would want folders.
    shutil.rmtree(packages / "spiderlight/model/__pycache__", ignore_errors=True)
    (packages / "spiderlight/model/__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "scratch").mkdir()
    env = {"PATH": os.defpath, "HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "scratch")}
    command = environment / "bin" / "spiderlight"
    run(command, "init", work, env=env)
    assert (work / "config/my_star.yaml").exists() and (work / "data").is_dir()
    assert "j1023/fits/spot" in run(
        "sh", "-c", '"$0" run --cores 2 quick --dry-run 2>&1', command, cwd=work, env=env
    )
    if origin == "wheel":
        shutil.rmtree(work / "config")
        config = small_project(work)
        del config["targets"]["t"]["fits"]["a"]
        save_config(work, config)
        said = run(command, "run", "quick", cwd=work, env=env)
        assert "Compiling the model" in said and "Figures:   results/t/figures/" in said
        assert len(said.splitlines()) < 25
        assert (
            summary(work, "b")["converged"] and (work / "results/t/figures/b/corner.pdf").exists()
        )
        assert list(
            work.glob(
                f".snakemake/cache/spiderlight/{caches.cache_folder().name}/*/light.observe*.nbc"
            )
        )
