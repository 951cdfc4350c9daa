"""kadgate, geth and sigp in each place, with default flags and one bootnode."""

import re

import pytest

from tests.lab import places
from tests.lab.places import PLACES
from tests.support import paths
from tests.support.waiting import wait_until

in_every_place = pytest.mark.parametrize("name", PLACES, ids=lambda name: PLACES[name].__name__)


def row_in_the_manual(name):
    """Whether kadgate, geth and sigp join, and what kadgate says."""
    page = (paths.SOURCE / "docs/addresses.md").read_text()
    return re.search(rf"^\| {name} \|(.*)\|$", page, re.M)[1].replace(" ", "").lower().split("|")


@in_every_place
def test_kadgate_joins_and_knows_whether_strangers_get_through(lab, world, name):
    host = PLACES[name](lab)
    node = world.join(host, *(() if host.reached_at else world.witnesses()))
    verdict = "reachable" if host.reached_at else "unreachable"
    if host.reached_at:
        wait_until(lambda: node.endpoints() == host.reached_at, f"a record with {host.reached_at}")
    wait_until(lambda: node.health()["reachability"] == verdict, verdict)
    if host.reached_at:
        node.process.wait_for_log("info: IPv.: strangers reach this node at")
        assert world.new_geth_finds_and_pings(node) == host.reached_at
    else:
        node.process.wait_for_log(r"warning: IPv4: no stranger gets through.* UDP port 9000")
        assert node.metric('kadgate_reachability{family="ipv4",state="unreachable"}') == 1
        assert "Strangers cannot reach" in node.page("/")
        # An address that peers voted for is withdrawn. One of the host's own stays.
        assert node.endpoints() == ([] if hasattr(host, "router") else [f"{host.ip4}:9000"])
        assert world.ids <= set(node.table())
    row = row_in_the_manual(name)
    assert (row[0], row[3]) == ("yes", verdict)


@in_every_place
@pytest.mark.parametrize("kind", ["geth", "sigp"])
def test_the_manual_says_truly_whether_the_others_join(lab, world, name, kind):
    # geth's record has no udp6, which sigp needs, so it would be no fair bootnode.
    wait_until(lambda: len(world.kadgate.table()) == 2)
    peer = PLACES[name](lab).peer(kind, bootnodes=[world.kadgate.first_record])
    joins = any(world.sigp.id in peer.lookup(world.sigp.id) for _ in range(5))
    assert row_in_the_manual(name)[1 + (kind == "sigp")] == ("yes" if joins else "no")


@pytest.mark.parametrize("place", [places.home_router, places.ipv6_alone, places.ipv4_broken])
def test_it_joins_through_a_sigp_bootnode_too(lab, world, place):
    # sigp hands out only the peers that it has been in touch with.
    for record in world.geth.record, world.kadgate.first_record:
        world.sigp.ping(record)
    world.join(place(lab), bootnode=world.sigp)


@pytest.mark.parametrize("place", [places.ipv6_alone, places.ipv4_broken, places.ipv6_broken])
def test_every_command_uses_the_family_that_works(lab, world, place):
    host, record = place(lab), world.kadgate.first_record
    wait_until(lambda: len(world.kadgate.table()) == 2)
    assert "pong" in host.kadgate("ping", record).stdout
    assert host.kadgate("talk", world.geth.record, "echo", "beef").stdout == "beef\n"
    assert host.kadgate("resolve", record).stdout == record + "\n"
    found = host.kadgate("lookup", "--bootnodes", record).stdout
    assert {line.split()[0] for line in found.splitlines()} == world.ids
    assert "answered    3" in host.kadgate("crawl", "nodes.json", "--bootnodes", record).stdout


def test_a_gate_too_uses_the_family_that_works(lab):
    (lab.folder / "cookie").write_text("secret")
    gate = ("--gate", f"erlang:cookie-file={lab.folder}/cookie,epmd=off,listen=[::]:0")
    hub = lab.public_host(ipv6=True).bootnode("--private", *gate)
    host = places.ipv4_broken(lab)
    assert hub.id in host.kadgate("lookup", "--bootnodes", hub.first_record, *gate).stdout
    member = host.bootnode("--bootnodes", hub.first_record, *gate)
    wait_until(lambda: hub.table() == {member.id: f"[{host.ip6}]:9000"})


def test_a_large_reply_gets_through_a_small_mtu(lab, world):
    node = world.join(places.small_mtu(lab))
    wait_until(lambda: node.endpoints() == node.host.reached_at)
    assert world.ids <= set(world.real_peer("geth").findnode(node.record, range(240, 257)))
