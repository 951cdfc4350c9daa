"""Nodes of release 1 and of this build form one gated network."""

import pytest

from tests.promises.release import NEW, OLD
from tests.support import members


@pytest.mark.parametrize("plugin", members.PLUGINS)
@pytest.mark.parametrize("listener, dialler", [(OLD, NEW), (NEW, OLD)], ids=["to old", "to new"])
def test_they_admit_each_other_and_no_outsider(spawn, tmp_path, plugin, listener, dialler):
    members.check_they_meet(spawn, plugin, listener, dialler, tmp_path)
