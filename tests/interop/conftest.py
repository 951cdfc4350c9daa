import pytest

from tests.interop.peer import Peer


@pytest.fixture(autouse=True, scope="session")
def refuse_to_run_on_a_real_network(isolated):
    pass


@pytest.fixture
def peer(cleanup):
    """peer(KIND, ...) starts a Peer that is stopped when the test ends."""
    return lambda *args, **options: cleanup.enter_context(Peer(*args, **options))
