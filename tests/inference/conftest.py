import json

import pytest
from helpers import PAR

from spiderlight import load_fit
from spiderlight.io.results import write_table


@pytest.fixture
def command(tmp_path):
    """The words of a fit command, for settings and for tables by name.

    The key `orbit` holds options that replace J1023's timing solution.
    """

    def words(settings, output=tmp_path / "fit", **tables):
        for name, table in tables.items():
            write_table(table, tmp_path / f"{name}.ecsv", "light curve")
        files = [str(tmp_path / f"{name}.ecsv") for name in tables]
        return [
            "fit",
            *files,
            *map(str, settings.get("orbit", ["--par", PAR])),
            "--settings",
            json.dumps({key: value for key, value in settings.items() if key != "orbit"}),
            "-o",
            str(output),
        ]

    return words


@pytest.fixture
def fit(cli, command, tmp_path):
    def run(settings, *options, **tables):
        run.said = cli(*command(settings, **tables), *options)
        return load_fit(tmp_path / "fit")

    return run
