import hashlib
import runpy
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import jupytext
import pooch
import pytest
from helpers import ROOT

from spiderlight import load_fit

NOTEBOOK = ROOT / "docs/notebooks/j1406.py"


def code_cells():
    return [c.source.strip() for c in jupytext.read(NOTEBOOK).cells if c.cell_type == "code"]


@pytest.fixture
def first_cell(tmp_path, monkeypatch):
    """Its names, with a server on loopback in place of the real one."""
    (tmp_path / "served").mkdir()
    (tmp_path / "served/u.txt").write_bytes(b"1 2 3\n")
    monkeypatch.delenv("J1406_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / name)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        names = {}
        exec(code_cells()[0], names)
        names["SOURCE"] = f"http://127.0.0.1:{server.server_port}/"
        yield names
        server.shutdown()


def test_the_data_are_downloaded_once(first_cell, tmp_path):
    first_cell["SHA256"]["u.txt"] = hashlib.sha256(b"1 2 3\n").hexdigest()
    assert first_cell["data_file"]("u.txt").read_bytes() == b"1 2 3\n"
    (tmp_path / "served/u.txt").unlink()
    assert first_cell["data_file"]("u.txt").read_bytes() == b"1 2 3\n"


def test_other_data_are_refused(first_cell):
    with pytest.raises(ValueError, match="SHA256"):
        first_cell["data_file"]("u.txt")


def test_the_checksums_are_of_the_published_files(first_cell, outside_data):
    for name, checksum in first_cell["SHA256"].items():
        assert pooch.file_hash(outside_data / "j1406" / name) == checksum


def test_the_stored_page_is_of_this_notebook():
    page = NOTEBOOK.with_suffix(".md").read_text()
    for cell in jupytext.read(NOTEBOOK).cells:
        assert cell.source.strip() in page, "run tools/run_notebook.py again"


@pytest.mark.slow
def test_the_notebook_runs(outside_data, tmp_path, monkeypatch):
    """With the sampler and the animation cut short, as the whole takes over a minute."""
    text = NOTEBOOK.read_text()
    for place, addition in (
        ("sampling={", '"max_calls": 5000, '),
        ('star.gif"', ", seconds=0.5, width_px=320"),
    ):
        assert text.count(place) == 1
        text = text.replace(place, place + addition)
    (tmp_path / NOTEBOOK.name).write_text(text)
    monkeypatch.setenv("J1406_DATA", str(outside_data / "j1406"))
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "tools/run_notebook.py"))["render"](
        tmp_path / NOTEBOOK.name, tmp_path
    )

    def figures(folder):
        return sorted(file.name for file in folder.glob("*.png"))

    assert figures(tmp_path) == figures(NOTEBOOK.parent)
    assert load_fit("results/j1406/notebook").summary["point_counts"]["outlier"] >= 1
    assert (tmp_path / "results/j1406/notebook/star.gif").is_file()
