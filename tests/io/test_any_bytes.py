"""Whatever a file holds, each parser gives a result or our own error."""

import contextlib
import json

import numpy as np
import pytest
import raw_runs as raw
from astropy.io import fits
from astropy.table import Table
from helpers import PAR, ROOT, night, reduce_log
from hypothesis import given
from hypothesis import strategies as st

from spiderlight.commands.cli import main
from spiderlight.errors import InputError
from spiderlight.io.settings import read_yaml
from spiderlight.orbit.ephemeris import read_ephemeris
from spiderlight.photometry.calibration.calibrate import calibrate
from spiderlight.photometry.calibration.catalogue import read_catalogue
from spiderlight.photometry.curves.reader import read_curve
from spiderlight.photometry.frames.apertures import read_apertures
from spiderlight.photometry.frames.sources import open_frames
from spiderlight.photometry.logs.runs import read_run
from spiderlight.photometry.settings import Calibration
from spiderlight.planning import config

pytestmark = pytest.mark.filterwarnings("ignore")
TOKENS = [
    b"",
    b" ",
    b"\n",
    b"#",
    b",",
    b";",
    b"\t",
    b'"',
    b"-",
    b"nan",
    b"inf",
    b"1e999",
    b"0",
    b"-1",
    b"\xff",
    b"[",
    b"{",
    b":",
    b"null",
    "²".encode(),
]
OLD_ROW = "{} 55320.1 1 10 1 3 4" + " 1 1 1 0 0 -1 -1 900 30 9 99 0 0 0" * 2 + "\n"


@st.composite
def damaged(draw, sample):
    data = draw(st.one_of(st.just(sample), st.just(sample), st.binary(max_size=60)))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        patch = draw(st.one_of(st.sampled_from(TOKENS), st.binary(max_size=4)))
        data = data[:start] + patch + data[start + draw(st.sampled_from([0, 1, 2, 6, 30, 10**6])) :]
    return data


def read_frames(path):
    return list(open_frames([path]).read())


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    stars = [(x, y, 5e4) for x, y in raw.PLACES]
    run = raw.write_run(folder / "run.xml", [raw.pixels(stars, np.random.default_rng(0))] * 3)
    ape = raw.write_apertures(folder / "run.ape", raw.PLACES[:2], "1")
    main(["reduce", str(run), "--apertures", str(ape), "-o", str(folder / "counts.ecsv")])
    (folder / "g.txt").write_text("0.1 18 0.1\n0.2 18 0.1\n")
    table = Table(
        {
            "mjd_utc": [55000.1, 55000.2],
            "band": ["g", "r"],
            "flux": [1.0, 2],
            "flux_err": [0.1, 0.1],
        }
    )
    table.write(folder / "a.fits")
    table.write(folder / "a.ecsv")
    window = fits.Header({"CCD": "1", "LLX": 1, "LLY": 1, "XBIN": 1, "YBIN": 1, "MJDUTC": 55000.0})
    primary = fits.PrimaryHDU(header=fits.Header({"HIPERCAM": "MCCD", "NUMCCD": 1}))
    fits.HDUList([primary, fits.ImageHDU(np.ones((2, 2)), window)]).writeto(folder / "a.hcm")
    target = read_yaml(ROOT / "config/j1023.yaml")

    def log(path):
        return calibrate(read_run(path), Calibration())

    return folder, {
        "log": (log, reduce_log(*night(3, (1e3, 1e4))[1:])),
        "old log": (
            log,
            "# name/number mjd flag expose\n" + "".join(map(OLD_ROW.format, (1, 2, 3))),
        ),
        "counts": (log, (folder / "counts.ecsv").read_bytes()),
        "csv": (
            read_curve,
            "Title\nmjd_utc,band,mag,err,exptime\n55000.1,g,18,0.1,5\n55000.2,r,17,0.1,5\n",
        ),
        "lcurve": (read_curve, "55000.1 0.001 1.0 0.1 1 1\n55000.2 0.001 1.0 0.1 1 1\n"),
        "ecsv": (read_curve, (folder / "a.ecsv").read_bytes()),
        "fits": (read_curve, (folder / "a.fits").read_bytes()),
        "icarus": (read_curve, "g 0 1 2 0.25 0.03 0. mag g.txt\nr 0 1 2 0 0.03 g.txt\n"),
        "catalogue": (read_catalogue, "aperture ccd g e_gmag\n2 1 15.1 0.02\n3 1 16 0.02\n"),
        "par": (lambda path: read_ephemeris(path).orbits(np.array([56000.0])), PAR.read_bytes()),
        "ape": (read_apertures, ape.read_bytes()),
        "xml": (read_frames, run.read_bytes()),
        "dat": (read_frames, run.with_suffix(".dat").read_bytes()),
        "hcm": (read_frames, (folder / "a.hcm").read_bytes()),
        "config": (
            lambda path: config.load(read_yaml(path)),
            json.dumps({"targets": {"t": target}}),
        ),
    }


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param("log", marks=pytest.mark.slow),
        "old log",
        pytest.param("counts", marks=pytest.mark.slow),
        "csv",
        "lcurve",
        "ecsv",
        "fits",
        "icarus",
        "catalogue",
        "par",
        "ape",
        "xml",
        "dat",
        "hcm",
        "config",
    ],
)
def test_any_bytes(samples, kind):
    folder, (read, sample) = samples[0], samples[1][kind]
    sample = sample if isinstance(sample, bytes) else sample.encode()
    path = folder / (f"run.{kind}" if kind in ("xml", "dat") else "sample")
    path.write_bytes(sample)
    assert read(path) is not None

    @given(damaged(sample))
    def attempt(data):
        path.write_bytes(data)
        with contextlib.suppress(InputError):
            read(path)

    try:
        attempt()
    finally:
        path.write_bytes(sample)
