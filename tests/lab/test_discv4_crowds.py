"""What one host can make of a real node's discv4 table and replies."""

import collections
import time

from tests.lab.crowds import SERVE, honest, many_ids, python_on
from tests.promises.compare import query
from tests.support.waiting import wait_until

DISCV4 = ("discv4", "true")


def start_node(lab, *flags):
    node = lab.public_host().bootnode("--discv4", *flags)
    node.url = node.page("/enode").strip()
    return node


def start_relay(lab, node, peers):
    """Returns the process, and the URL at which each peer is to reach the node through it."""
    host = lab.public_host()
    relay = python_on(host, "relay", host.ip4, node.host.ip4, *(p.split(":")[0] for p in peers))
    relay.first_line()
    key = node.url.partition("@")[0]
    return relay, [f"{key}@{host.ip4}:{2000 + number}" for number in range(len(peers))]


def await_table(node, size):
    wait_until(lambda: node.metric("kadgate_discv4_table_peers") >= size, interval=0.5)


def test_a_host_that_passes_pings_and_pongs_on_moves_no_entry(lab, crowd):
    node, peers = start_node(lab, "--datadir", "data"), honest(range(16))
    ids = crowd.start(peers, node.url, DISCV4)
    await_table(node, 16)
    before = node.metric("kadgate_discv4_proofs")
    # The peers still answer, but their own pings (type 1, at byte 97) would win the entries back.
    crowd.host.nft(
        "table ip t { chain c { type filter hook output priority 0;"
        f"ip daddr {node.host.ip4} meta l4proto udp @th,840,8 1 drop; }}; }}"
    )
    _, urls = start_relay(lab, node, peers)

    def relay_is_proven():
        crowd.ping(dict(zip(ids, urls)))
        time.sleep(2)
        return node.metric("kadgate_discv4_proofs") >= before + 16

    wait_until(relay_is_proven)
    time.sleep(4)  # For the checks and the requests for records that follow.
    assert node.metric("kadgate_discv4_table_peers") == 16
    node.process.stop()
    stored = query(node.host.folder / "data/nodes.db", "SELECT url FROM discv4_peers_1")
    assert {url.partition("@")[2].split(":")[0] for url, in stored} == {p[:-5] for p in peers}


def asking_through_a_relay(lab, crowd, node, number=0):
    """A relay through which a proven peer asks the node for neighbours."""
    asker = honest([200 + number])
    relay, (url,) = start_relay(lab, node, asker)
    crowd.start(asker, url, DISCV4, entries={})
    return relay


def replies_seen_by(relay, count):
    """Each as the IPs that it names."""

    def whole():
        lines = [line.split()[1:] for line in relay.output if line.startswith("Neighbours")]
        pairs = [a + b for a, b in zip(lines, lines[1:]) if len(a) == 12 and len(b) < 12]
        return len(pairs) >= count and pairs

    return wait_until(whole, "replies")


def test_two_hosts_that_claim_the_chain_get_two_places_each(lab, crowd):
    node = start_node(lab, *SERVE)
    crowd.start(honest(range(54)), node.url, DISCV4, entries={})
    # A bucket takes two of a host. Of ten random IDs each, fewer than ten would fit 7% of the time.
    crowd.start(many_ids(2, 20), node.url, DISCV4)
    wait_until(lambda: node.metric("kadgate_discv4_preferred_peers") >= 10)
    for matching in 0, 6:
        crowd.start(honest(range(100, 100 + matching)), node.url, DISCV4)
        time.sleep(matching / 2)
        relay = asking_through_a_relay(lab, crowd, node, matching)
        for reply in replies_seen_by(relay, 2):
            assert len(reply) == 16 and max(collections.Counter(reply).values()) <= 2


def test_a_request_that_is_replayed_draws_few_answers(lab, crowd):
    node = start_node(lab)
    crowd.start(honest(range(20)), node.url, DISCV4)
    await_table(node, 17)
    relay = asking_through_a_relay(lab, crowd, node)
    replies_seen_by(relay, 1)
    relay.write_line("replay")
    sent, drawn = map(int, relay.wait_for_output(r"^(\d+) (\d+)$").groups())
    print(f"{drawn / sent:.2f} bytes out for each byte in")
    assert drawn < 1.5 * sent
    assert node.metric('kadgate_discv4_dropped_packets_total{reason="replayed"}') >= 17
