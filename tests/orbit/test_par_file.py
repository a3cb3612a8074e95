import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from spiderlight.errors import InputError, InputWarning
from spiderlight.orbit.ephemeris import read_ephemeris
from spiderlight.orbit.settings import Timing

BASE = "RAJ 10:00:00\nDECJ -00:30:00\nUNITS TDB\n"


@pytest.fixture
def par(tmp_path):
    def read(text, **timing):
        (tmp_path / "a.par").write_text(text)
        return read_ephemeris(tmp_path / "a.par", Timing(**timing))

    return read


@pytest.mark.parametrize(
    "orbit",
    [
        "PB 0.25\nPBDOT 2e-10\nTASC 55000",
        "pb 2.5D-1 1 1e-9\nPBDOT 200\nT0 55000.0625\nOM 90",
        f"FB0 {4 / 86400!r}\nFB1 {-2e-10 * (4 / 86400) ** 2!r}\nT0 55000",
    ],
)
def test_ways_to_write_one_orbit(par, orbit):
    ephemeris = par(BASE + orbit)
    assert ephemeris.orbits(np.array([57000.0])) == pytest.approx(8000 - 1e-10 * 8000**2, abs=1e-8)
    assert ephemeris.star().dec.deg == pytest.approx(-0.5)


def test_higher_derivatives_and_switching_them_off(par):
    text = BASE + "FB0 1e-4\nFB2 6e-28\nTASC 55000\nSTART 54990\nFINISH 56000"
    t, edge = 2000 * 86400, 1000 * 86400
    assert par(text).orbits(np.array([57000.0])) == pytest.approx(1e-4 * t + 1e-28 * t**3, abs=1e-8)
    held = 1e-4 * t + 1e-28 * edge**3 + 3e-28 * edge**2 * (t - edge)
    assert par(text, period_derivatives=False).orbits(np.array([57000.0])) == pytest.approx(
        held, abs=1e-8
    )


def test_tcb_runs_ahead_of_tdb(par):
    """By the IAU's rate, 1.550519768e-8, since 1977."""
    text, when = BASE + "PB 0.25\nTASC 55000", np.array([56000.0])
    ahead_d = (par(text, units="TCB").orbits(when) - par(text).orbits(when)) / 4
    assert ahead_d == pytest.approx(1.550519768e-8 * (56000 - 43144), rel=1e-4)


def test_ecliptic_coordinates(par):
    star = par("LAMBDA 9.07\nBETA 6.309\nPB 1").star()
    expected = SkyCoord(9.07, 6.309, unit="deg", frame="barycentricmeanecliptic")
    assert star.separation(expected).arcsec < 0.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("PB 0.25\nTASC 57000", r"TCB would move the phase by \+0.00086"),
        (BASE + "PB 0.25\nTASC 50000", "extrapolated 19.2 years"),
        (BASE + "PB 0.25\nTASC 57000\nORBWAVEC0 0.1\nORBWAVES0 0", "ORBWAVEC would move"),
        (BASE + "PB 0.25\nT0 57000\nE 0.1", "eccentricity"),
    ],
)
def test_doubts(par, text, message):
    with pytest.warns(InputWarning, match=message):
        par(text).warn_of_doubts(np.array([57000.0]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("F0 500", "no PB or FB0"),
        ("PB 0,25", "line 1: PB is '0,25'"),
        ("PB 1\nPB 2", "line 2: PB was already given"),
        ("PB 1\nUNITS UTC", "TDB or TCB"),
        ("PB 1\nRAJ 155.9\nDECJ 0:38", "colons"),
        ("PB 1\nTASC 2455000.5", "TASC"),
    ],
)
def test_bad_files(par, text, message):
    with pytest.raises(InputError, match=message):
        par(text)


@pytest.mark.filterwarnings("ignore::spiderlight.errors.InputWarning")
def test_published_timing_solutions(outside_data):
    found = {file.name: read_ephemeris(file) for file in (outside_data / "ephemerides").iterdir()}
    periods = {"B1957": 0.3819667, "J0023": 0.1387991, "J0636": 0.0665513, "J1023": 0.1980963}
    periods |= {"J1227": 0.2878875, "J2241": 0.1456722}
    for name, ephemeris in found.items():
        assert ephemeris.period_d == pytest.approx(periods[name[:5]], abs=1e-7)
        assert np.isfinite(ephemeris.orbits(np.array([58000.0])))
    star = found["J0023+0923_NANOGrav_11yv0.gls.par"].star()
    assert star.to_string("hmsdms", precision=0) == "00h23m17s +09d23m24s"
    # Two independent solutions for J1023, with different epochs, terms and time scales.
    first, second = (
        e.orbits(np.array([55320.0])) for name, e in found.items() if name[:5] == "J1023"
    )
    assert abs((first - second + 0.5) % 1 - 0.5) < 0.002
