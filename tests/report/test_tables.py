import shutil
import subprocess

import numpy as np
import pytest
from astropy.table import Table
from helpers import need

from spiderlight.report import data_figures, tables
from spiderlight.report.labels import LABELS, label
from spiderlight.report.sheet import Sheet, Value
from spiderlight.report.timescales_table import kelvin_helmholtz_yr

AWKWARD = r"50% of $x_1 & {y}^2 \input{z} ~#| <b>é λ [1]*"


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (Value(1.88681, 0.0934, 0.1012), ("1.887", "0.093", "0.101")),
        (Value(5580.4, 131, 140), ("5580", "130", "140")),
        (Value(-0.00004, 0.0996, 0.0996), ("0.00", "0.10", "0.10")),
        (Value(76.99, 0.00001, 1.2), ("76.99", "0.00", "1.20")),
        (Value(0.19809635), ("0.198096",)),
        (Value(5500.0), ("5500",)),
    ],
)
def test_values_are_rounded_to_their_errors(value, expected):
    assert value.rounded() == expected


def test_users_text_stays_text(tmp_path):
    rows = [
        [label(name), Value(1.234, 0.05, 0.07)]
        for name in [*LABELS, "a_b:spot2_phi_deg", "offset_u_s_mag"]
    ]
    Sheet(
        AWKWARD,
        ["quantity", "fit"],
        ["Quantity", AWKWARD],
        [*rows, [AWKWARD, None]],
        True,
        [AWKWARD],
    ).write(tmp_path / "t", {})
    assert all("SIMULATED" in (tmp_path / f"t.{end}").read_text() for end in ("md", "tex", "ecsv"))
    assert list(Table.read(tmp_path / "t.ecsv")[0]) == ["Inclination (deg)", 1.234, 0.05, 0.07]
    markdown = (tmp_path / "t.md").read_text()
    assert "<b>" not in markdown
    assert {
        line.replace(r"\|", "").count("|") for line in markdown.split("\n") if line[:1] == "|"
    } == {3}
    need(shutil.which("pdflatex"), "LaTeX")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{t}\input{t} end\end{document}"
    )
    for name in ("t.tex", "paper.tex"):
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", name],
            cwd=tmp_path,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )
        assert done.returncode == 0, done.stdout


def summary(mass, ln_z, data="same", converged=True):
    interval = {"median": mass, "lower": mass - 0.1, "upper": mass + 0.1, "best": mass}
    parameters = dict.fromkeys(["pulsar_mass_msun", "inclination_deg", "filling"], interval)
    keys = {
        "ln_z": ln_z,
        "ln_z_error": 0.02,
        "chi2": 9,
        "n_points": 9,
        "free_parameters": [],
        "warnings": [],
    }
    return keys | {
        "parameters": parameters,
        "data_fingerprint": data,
        "converged": converged,
        "simulated": False,
        "convergence_failures": ["why"],
    }


def test_models_are_compared_only_on_the_same_data():
    fits = {
        "a": summary(1.4, -10 - np.log(3)),
        "b": summary(1.8, -10),
        "c": summary(9, 0, "other"),
        "d": summary(5, 0, converged=False),
    }
    sheet = tables.models(fits, "T")
    rows = {row[0]: row for row in sheet.rows}
    assert list(rows)[:3] == ["b", "a", "d (UNCONVERGED)"] and "other data: c" in " ".join(
        sheet.notes
    )
    assert rows["a"][-1].value == pytest.approx(-np.log(3))
    assert rows["Range of the medians"][1].value == pytest.approx(0.4)
    assert rows["Weighted by evidence"][1][:2] == pytest.approx((1.7, 0.2))
    fits["assumed"] = summary(1.0, 0)
    fits["assumed"]["parameters"]["pulsar_mass_msun"] = dict.fromkeys(
        ["median", "lower", "upper"], 1.0
    )
    assert tables.models(fits, "T").rows[-1][1][:2] == pytest.approx((1.7, 0.2))


def test_the_suns_kelvin_helmholtz_time():
    """G M^2 / R L is 31.4 Myr."""
    assert kelvin_helmholtz_yr(1, 1, 5772) == pytest.approx(15.7e6, rel=0.005)


def test_a_symmetric_curve_is_its_own_mirror_image():
    phase = (np.arange(50) + 0.5) / 50
    even, odd = np.sin(2 * np.pi * phase) + np.cos(4 * np.pi * phase), np.cos(2 * np.pi * phase)
    assert data_figures.mirrored(even + odd) == pytest.approx(even - odd)
