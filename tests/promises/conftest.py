"""The fixtures that run a test for each release, and in each direction."""

import pytest

from tests.promises.release import RELEASES, TODAY
from tests.promises.surveyed import Surveyed
from tests.support import web


@pytest.fixture(params=RELEASES, ids=str)
def release(request):
    """Each release in turn. `release.since` leaves out the earlier ones."""
    if not request.param.program.exists():
        pytest.fail(f"{request.param} is not built; use ./run promises", pytrace=False)
    return request.param


@pytest.fixture(params=["upgrade", "same format"])
def programs(request, release):
    """A release's program and today's, in each order."""
    return (release.program, TODAY) if request.param == "upgrade" else (TODAY, release.program)


@pytest.fixture
def writer(programs):
    return programs[0]


@pytest.fixture
def reader(programs):
    return programs[1]


@pytest.fixture
def serve(spawn):
    """serve(PROGRAM, ARG...) starts a bootnode that has a site, and returns it once it serves."""

    def start(program, *flags, **options):
        listen = () if "--listen" in flags else ("--listen", "127.0.0.1:0")
        node = spawn(program, "bootnode", *listen, *web.FLAGS, *flags, **options)
        node.first_line()
        return node

    return start


@pytest.fixture
def surveyed(serve, cleanup, tmp_path):
    return Surveyed(serve, cleanup, tmp_path / "surveyed")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
