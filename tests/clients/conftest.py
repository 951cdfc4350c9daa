import pytest

from tests.clients.chain import Chain
from tests.lab.network import Lab


@pytest.fixture
def lab(isolated, cleanup, tmp_path):
    return Lab(cleanup, tmp_path)


@pytest.fixture
def chain(lab):
    return Chain(lab, lab.folder / "chain")
