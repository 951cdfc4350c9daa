"""Nodes of every release and of this build form one gated network."""

import signal

import pytest

from tests.promises.release import RELEASES, TODAY, since
from tests.support import members, web
from tests.support.cli import run
from tests.support.gates import LISTEN, node_id, wait_for_verdict
from tests.support.waiting import wait_until


@pytest.mark.parametrize("plugin", members.PLUGINS)
def test_they_admit_each_other_and_no_outsider(spawn, tmp_path, plugin, programs):
    members.check_they_meet(spawn, plugin, *programs, tmp_path)


class Network:
    """A node of each release in order, one of today's, and one more of today's that will go."""

    def __init__(self, serve, plugin, folder):
        programs = [release.program for release in RELEASES] + [TODAY, TODAY]
        names = [f"m{index}" for index in range(len(programs) - 1)] + ["goes", "operator"]
        *specs, self.operator = members.enrol(plugin, TODAY, folder, names)
        self.nodes = []
        for program, spec in zip(programs, specs):
            known = [f"--bootnodes={node.first_line()}" for node in self.nodes]
            self.nodes.append(serve(program, "--private", "--gate", f"{spec},{LISTEN}", *known))
        self.ids = [node_id(node) for node in self.nodes]
        for node, own in zip(self.nodes, self.ids):
            wait_until(lambda: self.table(node) == set(self.ids) - {own}, "all the others")

    def table(self, node):
        return {peer["id"] for peer in web.Site(node).json("/table")["peers"]}


@pytest.mark.parametrize("plugin", members.PLUGINS)
def test_a_lookup_by_any_build_finds_all_of_them(serve, tmp_path, plugin):
    network = Network(serve, plugin, tmp_path)
    member = ("--gate", network.operator, "--bootnodes", network.nodes[0].first_line(), "--json")
    for program in *(release.program for release in RELEASES), TODAY:
        found = run(program, "lookup", *member).stdout
        assert [each for each in network.ids if each not in found] == []


@since(2)
@pytest.mark.parametrize("plugin", ["dcp", "psyc"])
def test_a_notice_reaches_all_but_release_1_which_keeps_working(serve, tmp_path, plugin, writer):
    network = Network(serve, plugin, tmp_path)
    first, *later, goes = network.nodes
    notice = members.revoke(plugin, writer, tmp_path, "goes")
    member = ("--gate", network.operator, "--bootnodes", first.first_line())
    published = run(writer, "auth", "publish", notice, *member)
    assert published.stdout.startswith(f"confirmed by {len(later)} members")
    for node in later:
        assert "revoked" in wait_for_verdict(node, "evicted", goes)
        node.send_signal(signal.SIGHUP)
        node.wait_for_log("reloaded the gate")
        assert network.table(node) == set(network.ids[:-1]) - {node_id(node)}
    assert set(network.ids[1:]) <= members.admitted(first)
