"""Peers of all three kinds, each of which knows nothing but one `kadgate bootnode`."""

import pytest

from tests.interop.peer import REAL_KINDS
from tests.support.cli import kadgate_json
from tests.support.waiting import wait_until


def finds(seeker, other):
    return seeker.lookup(other.id).get(other.id) == other.record


def kadgate_finds(node, entry):
    found = kadgate_json("lookup", node.id, "--bootnodes", entry, status=None)
    return found and (found[0]["id"], found[0]["record"]) == (node.id, node.record)


@pytest.mark.parametrize(
    "listen, kinds",
    [
        ("127.0.0.1:0", REAL_KINDS * 2),
        # Neither of these dials geth's IPv6 records, which have no `udp6`.
        ("[::1]:0", ("sigp", "chainsafe")),
        ("[::1]:0", ("geth", "geth")),
    ],
    ids=["ipv4", "ipv6-sigp-chainsafe", "ipv6-geth"],
)
def test_peers_find_one_another_and_kadgate_finds_each(peer, bootnode, listen, kinds):
    entry = bootnode("--listen", listen).first_line()
    nodes = [peer(kind, listen=listen, bootnodes=[entry]) for kind in kinds]
    for node in nodes:
        node.lookup(node.id)

    for seeker in nodes:
        for other in nodes:
            if other is not seeker:
                wait_until(lambda: finds(seeker, other), f"{seeker.kind} to find {other.kind}")
    for node in nodes:
        wait_until(lambda: kadgate_finds(node, entry), f"kadgate to find {node.kind}")


@pytest.mark.parametrize("kind", REAL_KINDS)
def test_kadgate_finds_nodes_through_a_real_bootnode(peer, kind):
    entry = peer(kind)
    nodes = [peer("kadgate", bootnodes=[entry.record]) for _ in range(2)]
    for node in nodes:
        wait_until(lambda: kadgate_finds(node, entry.record), f"a lookup through {kind}")
