"""`kadgate auth publish`, with the notices of `auth dcp revoke` and of `openssl ca`."""

import signal

import pytest

from tests.support import members, paths, web
from tests.support.cli import kadgate
from tests.support.gates import LISTEN, node_id, wait_for_verdict
from tests.support.waiting import wait_until

NAMES = ["hub", "stays", "away", "goes", "operator"]
each_plugin = pytest.mark.parametrize("plugin", ["dcp", "psyc"])


class Network:
    def __init__(self, plugin, folder, bootnode):
        self.plugin, self.folder, self.bootnode = plugin, folder, bootnode
        self.specs = dict(zip(NAMES, members.enrol(plugin, paths.KADGATE, folder, NAMES)))
        self.hub = self.start("hub")

    def start(self, name, *known):
        seeds = ",".join(node.first_line() for node in known)
        flags = ("--datadir", self.folder / f"{name}.data", "--bootnodes", seeds, *web.FLAGS)
        return self.bootnode("--private", "--gate", f"{self.specs[name]},{LISTEN}", *flags)

    def revoke(self, name):
        return members.revoke(self.plugin, paths.KADGATE, self.folder, name)

    def publish(self, notice, status=0, spec=None):
        flags = ("--gate", spec or self.specs["operator"], "--bootnodes", self.hub.first_line())
        return kadgate("auth", "publish", notice, *flags, status=status)


@pytest.fixture
def network(plugin, tmp_path, bootnode):
    return Network(plugin, tmp_path / "members", bootnode)


def notices(node):
    return web.Site(node).metrics()["kadgate_gate_notices"]


@each_plugin
def test_it_reaches_those_who_are_up_those_who_were_away_and_those_who_restart(network):
    stays, away, goes = (network.start(name, network.hub) for name in ("stays", "away", "goes"))
    for node in network.hub, stays, away:
        wait_for_verdict(node, "admitted", goes)
    away.stop()
    assert network.publish(network.revoke("goes")).stdout == "confirmed by 2 members\n"
    for node in network.hub, stays:
        assert wait_for_verdict(node, "evicted", goes).startswith(f"{network.plugin}: revoked")

    away = network.start("away")
    away.wait_for_log(f"(refused|evicted) {node_id(goes)[:16]} .*: revoked")
    assert node_id(goes) not in members.admitted(away)

    for node in network.hub, stays, away:
        node.stop(signal.SIGKILL)
    alone = network.start("stays", goes)
    assert wait_for_verdict(alone, "refused", goes).startswith(f"{network.plugin}: revoked")
    assert not members.admitted(alone)


@each_plugin
def test_a_replayed_foreign_or_oversized_notice_changes_nothing(network, plugin, tmp_path):
    stays = network.start("stays", network.hub)
    first, second = network.revoke("away"), network.revoke("goes")
    for notice in first, second:
        network.publish(notice)
    held = 2 if plugin == "dcp" else 1
    replayed = network.publish(first, status=0 if plugin == "dcp" else 1)
    assert plugin == "dcp" or "newer notice" in replayed.stderr

    members.enrol(plugin, paths.KADGATE, tmp_path / "rival", ["stays"])
    foreign = members.revoke(plugin, paths.KADGATE, tmp_path / "rival", "stays")
    cause = "which is no owner" if plugin == "dcp" else "no authority in ca signed this CRL"
    assert cause in network.publish(foreign, status=2).stderr
    (tmp_path / "large").write_bytes(second.read_bytes() + b" " * 300_000)
    assert "at most 65536" in network.publish(tmp_path / "large", status=2).stderr
    assert "absent" in network.publish(tmp_path / "absent", status=2).stderr

    assert notices(network.hub) == notices(stays) == held
    assert len(list((network.folder / "hub.data/notices-1" / plugin).iterdir())) == held
    assert "revoked" in wait_for_verdict(network.hub, "refused", network.start("goes", network.hub))


@pytest.mark.parametrize("plugin", ["dcp"])
def test_members_refuse_a_notice_that_a_mere_member_signs_and_offers(network):
    key = f"dcp:key={network.folder}/operator"
    own, victim = (
        kadgate("auth", spec, "address").stdout.strip() for spec in (key, network.specs["stays"])
    )
    (network.folder / "forged").write_text(kadgate("auth", key, "revoke", victim).stdout)
    spec = f"{network.specs['operator']},owner={own}"
    assert "no member took" in network.publish(network.folder / "forged", 1, spec).stderr
    assert notices(network.hub) == 0
    wait_for_verdict(network.hub, "admitted", network.start("stays", network.hub))


@pytest.mark.parametrize("plugin", ["psyc"])
def test_a_damaged_stored_notice_is_named_and_fetched_again(network):
    stays = network.start("stays", network.hub)
    wait_for_verdict(network.hub, "admitted", stays)
    network.publish(network.revoke("goes"))
    stays.stop()
    (stored,) = (network.folder / "stays.data/notices-1/psyc").iterdir()
    whole = stored.read_bytes()
    stored.write_bytes(whole[:50])
    network.start("stays", network.hub).wait_for_log(
        "warning: psyc: notices that have no effect: 1"
    )
    wait_until(lambda: stored.read_bytes() == whole)


def test_publishing_needs_a_gate_that_takes_notices(bootnode, tmp_path):
    (spec,) = members.enrol("erlang", paths.KADGATE, tmp_path, ["a"])
    command = ("auth", "publish", tmp_path / "cookie", "--bootnodes", bootnode().first_line())
    assert "give --gate" in kadgate(*command, status=2).stderr
    assert "no gate that takes notices" in kadgate(*command, "--gate", spec, status=2).stderr
