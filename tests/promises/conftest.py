"""The fixtures that make a test run once for each release."""

import pytest

from tests.promises.release import RELEASES


@pytest.fixture(params=RELEASES, ids=str)
def release(request):
    """Each release in turn. `release.since` leaves out the earlier ones."""
    if not request.param.program.exists():
        pytest.fail(f"{request.param} is not built; use ./run promises", pytrace=False)
    return request.param
