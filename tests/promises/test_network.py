"""Nodes of release 1 and of this build form one gated network."""

import signal

import pytest

from tests.promises.release import NEW, OLD
from tests.support import members, web
from tests.support.cli import run
from tests.support.gates import LISTEN, node_id, wait_for_verdict


@pytest.mark.parametrize("plugin", members.PLUGINS)
@pytest.mark.parametrize("listener, dialler", [(OLD, NEW), (NEW, OLD)], ids=["to old", "to new"])
def test_they_admit_each_other_and_no_outsider(spawn, tmp_path, plugin, listener, dialler):
    members.check_they_meet(spawn, plugin, listener, dialler, tmp_path)


@pytest.mark.parametrize("plugin", ["dcp", "psyc"])
def test_release_1_ignores_a_notice_and_a_reload_and_keeps_working(spawn, tmp_path, plugin):
    *specs, operator = members.enrol(plugin, NEW, tmp_path, ["old", "new", "goes", "operator"])
    flags = ("bootnode", "--listen", "127.0.0.1:0", "--private", *web.FLAGS, "--gate")
    old = spawn(OLD, *flags, f"{specs[0]},{LISTEN}")
    joining = ("--bootnodes", old.first_line())
    new, goes = (spawn(NEW, *flags, f"{spec},{LISTEN}", *joining) for spec in specs[1:])
    wait_for_verdict(new, "admitted", goes)
    notice = members.revoke(plugin, NEW, tmp_path, "goes")
    published = run(NEW, "auth", "publish", notice, "--gate", operator, *joining)
    assert published.stdout == "confirmed by 1 member\n"
    wait_for_verdict(new, "evicted", goes)
    new.send_signal(signal.SIGHUP)
    new.wait_for_log("reloaded the gate")
    assert {node_id(new), node_id(goes)} <= members.admitted(old)
    assert node_id(old) in members.admitted(new)
