"""The download, against mocked replies. The real record has not been seen."""

import hashlib
import io
import json
import zipfile

import pytest
import requests
from helpers import ROOT, snakemake

CURVE = b"phase,mag,mag_err\n0.25,18.2,0.02\n0.75,17.8,0.02\n"
DOI = "10.5281/zenodo.4680510"


@pytest.fixture
def record(monkeypatch):
    """The files that the mock serves, by name. The list of checksums is made at the first request."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        writer.writestr("data/J1227_g.csv", CURVE + b"# zipped\n")
    files = {"J1023_gs.csv": CURVE, "more.zip": archive.getvalue()}
    listing = [
        {
            "key": name,
            "checksum": f"md5:{hashlib.md5(data).hexdigest()}",
            "links": {"self": f"https://zenodo.org/f/{name}"},
        }
        for name, data in files.items()
    ]

    def send(_, request, **__):
        reply = requests.Response()
        reply.status_code, reply.url, reply.request = 200, request.url, request
        if "doi.org" in request.url:
            reply.url, body = "https://zenodo.org/records/4680510", b""
        elif "/api/records/4680510" in request.url:
            body = json.dumps({"files": listing}).encode()
        elif (name := request.url.rpartition("/")[2]) in files:
            body = files[name]
        else:
            raise requests.ConnectionError("no route")
        reply.raw = io.BytesIO(body)
        return reply

    monkeypatch.setattr(requests.Session, "send", send)
    return files


@pytest.fixture
def fetch(cli, tmp_path):
    def run(pattern, status=0):
        settings = json.dumps({"doi": DOI, "file": pattern})
        said = cli(
            "fetch",
            "--settings",
            settings,
            "--store",
            tmp_path / "store",
            "-o",
            tmp_path / "out",
            status=status,
        )
        assert (tmp_path / "out").exists() != bool(status)
        return said if status else (tmp_path / "out").read_bytes()

    return run


def test_files_are_found_by_pattern_also_in_archives(record, fetch):
    assert fetch("*1023*[_-]g[s._-]*") == CURVE
    assert fetch("j1227*").endswith(b"# zipped\n")


def test_a_mismatch_lists_the_files_and_the_keys(record, fetch):
    said = fetch("*.fits", status=1)
    assert "J1023_gs.csv, more.zip/data/J1227_g.csv" in said and "light_curves.<name>.file" in said


def test_a_wrong_checksum_is_refused(record, fetch):
    record["J1023_gs.csv"] += b"tampered"
    assert "MD5 hash" in fetch("*1023*", status=1)


def test_a_failed_download_offers_the_folder(record, fetch):
    del record["more.zip"]
    assert "download.folder" in fetch("*1023*", status=1)


@pytest.mark.slow
def test_the_config_with_a_folder_that_the_user_downloaded(cli, tmp_path):
    cli("init", tmp_path)
    (tmp_path / "my copy").mkdir()
    (tmp_path / "my copy" / "J1023_gs.csv").write_bytes(CURVE)
    (tmp_path / "my copy" / "J1023_is.csv").write_bytes(CURVE.replace(b"phase", b"when"))
    text = (ROOT / "config/zenodo.yaml").read_text()
    (tmp_path / "config/zenodo.yaml").write_text(text.replace("folder: null", "folder: my copy"))
    wanted = [f"results/zenodo/j1023/folded/{band}.ecsv" for band in "gi"]
    said = snakemake(tmp_path, *wanted, "--configfile", "config/zenodo.yaml", status=1)
    assert "g_s 0.25" in (tmp_path / wanted[0]).read_text()
    assert "among 'when', 'mag', 'mag_err'" in said and "columns.time" in said
