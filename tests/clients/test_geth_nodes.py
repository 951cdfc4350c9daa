"""Whole geth nodes that know nobody but kadgate."""

import time

import pytest

from tests.clients.chain import Chain, eth_entry
from tests.clients.nodes import wait_for_mesh
from tests.support.waiting import wait_until

# Time for a second dial, should the first two collide.
SECONDS_TO_FORK = 70


@pytest.mark.parametrize("protocol", ["v4", "v5"])
@pytest.mark.parametrize("route", ["/enode", "/el-enr"])
def test_they_peer_before_and_after_a_fork_and_our_entry_is_theirs(chain, route, protocol):
    fork = int(time.time()) + SECONDS_TO_FORK
    chain.schedule(cancunTime=fork)
    bootnode = chain.bootnode()
    before = eth_entry(bootnode.record)
    first = [chain.geth(bootnode.page(route), protocol) for _ in range(2)]
    assert [eth_entry(geth.record) for geth in first] == [before] * 2
    wait_for_mesh(*first)
    assert time.time() < fork, "they met too late to show anything about the time before the fork"

    time.sleep(max(0, fork - time.time()))
    wait_until(lambda: eth_entry(bootnode.record) != before, "our entry to change")
    after = eth_entry(bootnode.record)
    block = first[0].build_block()
    for geth in first:
        geth.import_block(block)
        wait_until(lambda: eth_entry(geth.record) == after, "geth's entry to be ours")

    # With the first two gone, only kadgate can bring the newcomers together.
    for geth in first:
        geth.stop()
    later = [chain.geth(bootnode.page(route), protocol, block) for _ in range(2)]
    assert [eth_entry(geth.record) for geth in later] == [after] * 2
    wait_for_mesh(*later)


def test_each_protocol_is_an_island_and_both_are_counted(chain):
    bootnode = chain.bootnode()
    islands = [
        [chain.geth(bootnode.page("/el-enr"), protocol) for _ in range(2)]
        for protocol in ("v4", "v5")
    ]
    for island in islands:
        wait_for_mesh(*island)
    wait_until(lambda: bootnode.metric("kadgate_chain_nodes") == 4, "all four to be counted")
    assert bootnode.health()["chain"]["discv4_only_nodes"] == 2
    assert [len(geth.peers()) for island in islands for geth in island] == [1] * 4


@pytest.mark.parametrize("protocol", ["v4", "v5"])
def test_nodes_on_both_sides_of_a_fork_by_block_number_are_served(lab, protocol):
    chain = Chain(lab, lab.folder / "chain", cancunTime=0, mergeNetsplitBlock=1)
    bootnode = chain.bootnode("--serve-only")
    behind = [chain.geth(bootnode.page("/el-enr"), protocol) for _ in range(2)]
    wait_for_mesh(*behind)
    block = behind[0].build_block()
    ahead = [chain.geth(bootnode.page("/el-enr"), protocol, block) for _ in range(2)]
    assert eth_entry(behind[0].record) != eth_entry(ahead[0].record) == eth_entry(bootnode.record)
    wait_for_mesh(*behind, *ahead)
