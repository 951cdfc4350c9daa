"""Two halves of a network that cannot reach each other for a while."""

import time

import pytest

from tests.support.waiting import wait_until

HALF = 17
BUCKET_SIZE = 16


def distance(a, b):
    return (int(a, 16) ^ int(b, 16)).bit_length()


def listed(node, others):
    return node.table().keys() & {each.id for each in others}


def lists_all_that_fit(node, ids):
    table = node.table()
    buckets = [distance(node.id, each) for each in table]
    return all(buckets.count(distance(node.id, each)) == BUCKET_SIZE for each in ids - table.keys())


@pytest.mark.parametrize("keep_bootnode", [True, False])
def test_halves_that_have_dropped_each_other_merge_again(lab, keep_bootnode):
    hosts = [lab.public_host() for _ in range(2 * HALF - keep_bootnode)]
    bootnode = lab.public_host().bootnode()
    nodes = [host.bootnode("--bootnodes", bootnode.first_record) for host in hosts]
    nodes += [bootnode] * keep_bootnode
    left, right = nodes[:HALF], nodes[HALF:]
    others = {node: right if node in left else left for node in nodes}

    def wait_for_all(holds, what, timeout):
        waiting = list(nodes)

        def done():
            while waiting and holds(waiting[-1]):
                waiting.pop()
            return not waiting

        wait_until(done, what, timeout, interval=0.5)

    wait_for_all(lambda node: len(listed(node, others[node])) >= 10, "one network", 120)
    before = {node: listed(node, others[node]) for node in nodes}
    if not keep_bootnode:
        bootnode.process.stop()
    ips = ", ".join(node.host.ip4 for node in left)
    lab.internet.nft(f"""table ip cut {{ chain between {{
        type filter hook forward priority 0;
        ip saddr {{ {ips} }} ip daddr != {{ {ips} }} drop;
        ip saddr != {{ {ips} }} ip daddr {{ {ips} }} drop;
    }}; }}""")
    wait_for_all(lambda node: not listed(node, others[node]), "the halves to part", 300)
    lab.internet.nft("delete table ip cut")
    mended = time.monotonic()
    wait_for_all(lambda node: lists_all_that_fit(node, before[node]), "the halves to merge", 120)
    print(f"merged within {time.monotonic() - mended:.0f} s")
    assert all(listed(node, others[node]) for node in nodes)


def test_a_node_whose_link_is_down_keeps_its_peers_and_reports_that_none_answers(lab):
    node = lab.public_host().bootnode()
    for _ in range(4):
        lab.public_host().bootnode("--bootnodes", node.first_record)
    wait_until(lambda: node.metric("kadgate_table_peers") == 4, "four peers")
    lab.internet.sh(f"ip link set site{node.host.site} down")
    wait_until(lambda: node.metric("kadgate_table_silent_peers") == 4, "their checks", 240)
    assert node.metric("kadgate_table_peers") == node.health()["peers"] == 0
    assert len(node.table()) == 4
    lab.internet.sh(f"ip link set site{node.host.site} up")
    wait_until(lambda: node.metric("kadgate_table_peers") == 4, "their answers")
