"""Each request, in both directions, between kadgate and each real peer."""

import pytest

from tests.interop.peer import REAL_KINDS, distance
from tests.support.ports import free_port
from tests.support.waiting import wait_until

DIRECTIONS = [("kadgate", kind) for kind in REAL_KINDS] + [(kind, "kadgate") for kind in REAL_KINDS]
SERVER_KEY = f"{1:064x}"
# At distance 256 from the server, so last in line: sigp counts the asker in, then leaves it out.
CLIENT_KEY = f"{24:064x}"

both_ways = pytest.mark.parametrize("asker, answerer", DIRECTIONS)
both_families = pytest.mark.parametrize("ip", ["127.0.0.1", "::1"], ids=["ipv4", "ipv6"])


def address(ip, port=0):
    return f"[{ip}]:{port}" if ":" in ip else f"{ip}:{port}"


def echoes(record, count):
    return [f"talk {record} echo {number:02x}" for number in range(count)]


def responses(results):
    return [result.get("error") or int(result["response"], 16) for result in results]


def knowing(crowd, server):
    for node in crowd:
        server.add(node.record)
    return server


@pytest.fixture
def crowd(peer):
    """More live nodes than one reply holds, with fixed IDs."""
    return [peer("geth", key=f"{number:064x}") for number in range(2, 22)]


@both_ways
@both_families
def test_ping_findnode_and_talk(peer, asker, answerer, ip):
    port = free_port()
    client, server = peer(asker, listen=address(ip, port)), peer(answerer, listen=address(ip))

    pong = client.ping(server.record)
    assert (pong["ip"], pong["port"]) == (ip, port)
    assert pong["seq"] > 0

    assert client.findnode(server.record, [0]) == {server.id: server.record}

    for request in b"", b"\x00", b"hello", bytes(range(250)) * 4:
        assert client.talk(server.record, "echo", request) == request
    assert client.talk(server.record, "unknown", b"hello") == b""


# Outside its lookups, sigp's crate hands over only the first packet of a reply.
@pytest.mark.parametrize("asker, answerer", [pair for pair in DIRECTIONS if pair[0] != "sigp"])
def test_findnode_returns_sixteen_records_over_several_packets(peer, crowd, asker, answerer):
    client, server = peer(asker, key=CLIENT_KEY), knowing(crowd, peer(answerer, key=SERVER_KEY))
    known = {node.id: node.record for node in [*crowd, client]}

    found = client.findnode(server.record, sorted({distance(server.id, n.id) for n in crowd}))
    assert len(found) == 16
    assert found.items() <= known.items()

    bucket = {node.id for node in crowd if distance(server.id, node.id) == 255}
    assert bucket
    assert client.findnode(server.record, [255]).keys() - {client.id} == bucket


def test_a_sigp_lookup_reads_every_packet_of_a_reply(peer, crowd):
    server = knowing(crowd, peer("kadgate", key=SERVER_KEY))
    target = next(node.id for node in crowd if distance(server.id, node.id) == 255)
    # The crowd know nobody but the server, and one packet holds no more than eight of them.
    assert len(peer("sigp", bootnodes=[server.record]).lookup(target)) == 16


@both_ways
def test_eight_requests_at_once_to_a_new_peer_all_complete(peer, asker, answerer):
    client, server = peer(asker), peer(answerer)
    assert responses(client.at_once(echoes(server.record, 8))) == list(range(8))


@both_ways
def test_requests_complete_after_the_answerer_lost_its_session(peer, asker, answerer):
    identity = {"key": "42" * 32, "listen": address("127.0.0.1", free_port())}
    client, server = peer(asker), peer(answerer, **identity)
    client.ping(server.record)
    server.stop()
    server = peer(answerer, **identity)
    assert client.talk(server.record, "echo", b"again") == b"again"


@pytest.mark.parametrize("kind", REAL_KINDS)
def test_a_peer_that_pings_kadgate_enters_its_table(peer, kind):
    ours, theirs = peer("kadgate"), peer(kind)
    theirs.ping(ours.record)
    assert wait_until(ours.table, "a table entry") == {theirs.id: theirs.record}


def test_a_request_to_a_stopped_peer_fails(peer):
    ours, theirs = peer("kadgate"), peer("geth")
    theirs.stop()
    (result,) = ours.at_once([f"ping {theirs.record}"])
    assert "error" in result
