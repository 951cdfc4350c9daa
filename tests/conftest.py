"""Shuts every test into a network of loopback alone, and offers the fixtures that all share."""

import contextlib
import os
import tempfile

import pytest

from tests.support import namespace, paths
from tests.support.monitors import Monitor
from tests.support.process import Process


def pytest_configure(config):
    # So that the commands share nothing with the user's, nor with those of other test runs.
    state = tempfile.TemporaryDirectory()
    config.add_cleanup(state.cleanup)
    os.environ["XDG_STATE_HOME"] = state.name
    os.environ["TESTED_BUILD"] = str(paths.BUILD)  # For the workers of pytest-xdist.
    # They would be flags of every program that a test runs.
    for name in [name for name in os.environ if name.startswith("KADGATE_")]:
        del os.environ[name]
    try:
        namespace.enter()
    except OSError as error:
        config.issue_config_time_warning(pytest.PytestWarning(str(error)), stacklevel=2)


@pytest.fixture(scope="session")
def isolated():
    """For tests that run software which may dial the internet: fails outside a namespace."""
    if not namespace.is_isolated():
        pytest.fail(f"this test needs a network of loopback alone; {namespace.MEND}", pytrace=False)


@pytest.fixture(scope="session")
def shared():
    """The folder ../shared. Where it is absent the test is skipped, or fails if CI is set."""
    if not (paths.SHARED / "vectors").is_dir():
        if paths.IN_CI:
            pytest.fail("../shared is absent, and CI needs it", pytrace=False)
        pytest.skip("../shared is absent")
    return paths.SHARED


@pytest.fixture
def cleanup():
    """An ExitStack that is closed when the test ends."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def spawn(cleanup):
    """spawn(PROGRAM, ARG...) starts a Process that is stopped when the test ends."""
    return lambda *command, **options: cleanup.enter_context(Process(*command, **options))


@pytest.fixture
def bootnode(spawn, tmp_path_factory):
    """bootnode(ARG...) starts `kadgate bootnode`, and returns its Process once it serves.

    Its record is `first_line()`. Unless the arguments say otherwise, it listens on a free port of
    127.0.0.1 and has a new data directory.
    """

    def start(*args, **options):
        if "--listen" not in args:
            args += ("--listen", "127.0.0.1:0")
        if "--datadir" not in args:
            args += ("--datadir", tmp_path_factory.mktemp("datadir"))
        node = spawn(paths.KADGATE, "bootnode", *args, **options)
        node.first_line()
        return node

    return start


@pytest.fixture
def monitor(cleanup, tmp_path):
    """monitor(ARG...) starts a Monitor on net.sqlite, which is stopped when the test ends."""
    file = tmp_path / "net.sqlite"
    return lambda *args, **options: cleanup.enter_context(Monitor(file, *args, **options))
