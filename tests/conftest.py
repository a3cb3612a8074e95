import os

import pytest
from helpers import ROOT
from hypothesis import settings
from threadpoolctl import threadpool_limits

from spiderlight.cli import main

os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture
def outside_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("other people's data are not in ../shared/data, and cannot be shipped")
    return folder


@pytest.fixture
def cli(capsys):
    """Run a command, check its exit status, and return what it said."""

    def run(*words, status=0):
        found = main([str(word) for word in words])
        said = capsys.readouterr().err
        assert found == status, said
        return said

    return run
