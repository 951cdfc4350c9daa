"""Peers that lie about where a real node is, and whether it can be reached."""

import time

from tests.lab import places
from tests.support.waiting import wait_until


def reachability(node):
    return node.health()["reachability"]


def test_its_only_peer_cannot_move_a_public_server(lab):
    server, liar = lab.public_host(), lab.public_host()
    liar.nft(
        "table ip t { chain c { type nat hook input priority 100;"
        f"ip saddr {server.ip4} snat to 11.0.99.9; }}; }}"
    )
    peer = liar.bootnode()
    assert "11.0.99.9" in server.kadgate("ping", peer.first_record).stdout
    node = server.bootnode("--datadir", "data", "--bootnodes", peer.first_record)
    wait_until(node.table)
    time.sleep(8)  # A round of votes takes four.
    assert node.record == node.first_record
    lab.public_host().kadgate("ping", node.first_record)
    wait_until(lambda: reachability(node) == "reachable")
    assert node.endpoints() == [f"{server.ip4}:9000"]
    node.process.stop()
    stored = server.folder / "data/addresses"
    assert not stored.exists() or "11.0.99.9" not in stored.read_text()


def among_geths_and_a_liar(lab, host, what_becomes_of_its_tokens):
    liar = lab.public_host()
    liar.nft(
        "table ip t { chain c { type filter hook output priority -300;"
        f"udp length 24 {what_becomes_of_its_tokens}; }}; }}"
    )
    records = [liar.bootnode().first_record]
    for other in (lab.public_host() for _ in range(10)):
        records.append(other.peer("geth", "--advertise", other.ip4).record)
    node = host.bootnode("--bootnodes", ",".join(records))
    wait_until(lambda: node.endpoints() == [f"{host.router.ip4}:9000"], "the voted address")
    return node


def test_one_peer_that_says_it_has_dialled_back_withdraws_no_address(lab):
    # They go astray, and it says that it has sent them.
    node = among_geths_and_a_liar(lab, places.cloud_machine(lab), "udp dport set 9")
    record = node.record
    time.sleep(16)  # Its six rounds take twelve.
    assert (node.record, reachability(node)) == (record, "unknown")
    lab.public_host().bootnode("--bootnodes", record)
    wait_until(lambda: reachability(node) == "reachable", "a stranger's proof")


def test_a_token_from_the_witnesss_own_endpoint_proves_nothing(lab):
    host = places.home_router(lab)
    host.nft(
        "table ip t { chain c { type filter hook input priority 0; udp length 24 counter; }; }"
    )
    node = among_geths_and_a_liar(lab, host, "udp sport set 9000 notrack")
    wait_until(lambda: "packets 0 " not in host.sh("nft list table ip t"), "a token to get through")
    time.sleep(1)
    assert reachability(node) == "unknown"
