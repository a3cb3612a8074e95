import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

import spiderlight
from spiderlight.model.parameters import DERIVED, PARAMETERS, SPOT_PARAMETERS


def build(root, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


@pytest.mark.slow
def test_the_site_builds_without_warnings_and_needs_no_network(tmp_path):
    done = build(ROOT, tmp_path)
    assert done.returncode == 0, done.stderr
    for page in tmp_path.rglob("*.html"):
        assert not re.search(r'<(script|link|img)\b[^>]*"(https?:)?//', page.read_text()), page
    for example in ROOT.glob("examples/*/README.md"):
        assert (tmp_path / "examples" / example.parent.name / "index.html").is_file()
    api = (tmp_path / "api.html").read_text()
    for name in spiderlight.__all__:
        assert f'id="spiderlight.{name}"' in api
    for name in (*PARAMETERS, *SPOT_PARAMETERS, *DERIVED):
        assert f"<td><code>{name}</code></td>" in api


@pytest.mark.slow
def test_a_broken_link_or_anchor_fails_the_build(tmp_path):
    for folder in ("docs", "tools"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    (tmp_path / "docs/api.md").write_text("# API\n")  # the slow page
    (tmp_path / "README.md").write_text("[a](docs/model.md#no-heading) [b](no_file.yaml)\n")
    done = build(tmp_path, tmp_path / "site")
    assert done.returncode and "#no-heading" in done.stderr and "no_file.yaml" in done.stderr
