"""This build, and the one in OTHER_KADGATE, which has another system's libraries."""

import os

import pytest

from tests.support import members, paths

OURS, OTHER = paths.KADGATE, os.environ["OTHER_KADGATE"]


@pytest.mark.parametrize("plugin", members.PLUGINS)
@pytest.mark.parametrize("listener, dialler", [(OURS, OTHER), (OTHER, OURS)], ids=["in", "out"])
def test_they_admit_each_other_and_no_outsider(spawn, tmp_path, plugin, listener, dialler):
    members.check_they_meet(spawn, plugin, listener, dialler, tmp_path)
