"""geth's nodes that speak discv4 alone, and kadgate."""

import re
from pathlib import Path

import pytest

from tests.interop.peer import DEVP2P
from tests.support import networks, web
from tests.support.cli import kadgate, kadgate_json, run
from tests.support.networks import decoded
from tests.support.paths import KADGATE
from tests.support.waiting import wait_until


def url(node):
    return decoded(node.first_line())["enode"]


def test_nodes_that_know_only_our_bootnode_find_one_another(bootnode, peer, tmp_path):
    ours = bootnode("--discv4", "--network", networks.write_execution(tmp_path))
    geths = [peer("geth", "--discv4", bootnodes=[url(ours)]) for _ in range(5)]
    everyone = {geth.id for geth in geths}
    for geth in geths:
        wait_until(lambda: everyone - {geth.id} <= geth.lookup(url(geth)).keys(), "the others")
    (answer,) = geths[0].call(f"record {url(ours)}")["nodes"]
    assert answer["record"] == ours.first_line()


def test_we_join_through_geth_and_come_back_from_the_store(bootnode, peer, tmp_path):
    first = peer("geth", "--discv4")
    others = [peer("geth", "--discv4", bootnodes=[url(first)]) for _ in range(3)]
    for flags in ("--bootnodes", url(first)), ():
        ours = bootnode("--discv4", "--datadir", tmp_path, *flags, *web.FLAGS)
        site = web.Site(ours)
        wait_until(lambda: site.metrics()["kadgate_discv4_table_peers"] > len(others), "geth's")
        ours.stop()


def test_ping_and_resolve_take_geths_url(peer):
    geth = peer("geth", "--discv4", "--tcp", 30303)
    assert url(geth) == run(DEVP2P, "enrdump", geth.record).stdout.split("URLv4:")[1].split()[0]
    (pong,) = kadgate_json("ping", url(geth))
    assert (pong["id"], pong["enode"]) == (geth.id, url(geth)) and pong["seq"] > 0
    assert kadgate("resolve", url(geth)).stdout.strip() == geth.record


def test_geths_record_seeds_discv4(bootnode, peer):
    geth = peer("geth", "--discv4")
    quick = ("--request-timeout", "300ms")
    ours = bootnode("--discv4", "--bootnodes", geth.record, *quick, *web.FLAGS)
    site = web.Site(ours)
    wait_until(lambda: site.metrics()["kadgate_discv4_table_peers"] == 1, "geth")
    ours.wait_for_log("still trying by discv5")
    assert site.json("/healthz")["warnings"] == []


@pytest.mark.parametrize("shift, told", [("+60s", "ahead of"), ("-60s", "behind")])
def test_a_wrong_clock_is_named(spawn, bootnode, peer, shift, told):
    geth = peer("geth", "--discv4")
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketime.so.1")
    wrong = ("env", f"LD_PRELOAD={library}", f"FAKETIME={shift}", "DONT_FAKE_MONOTONIC=1", KADGATE)
    quick = ("--request-timeout", "300ms")
    cause = rf"this host's clock is about (59|6\d) s {told}"
    for target in geth, bootnode("--discv4"):  # The second would answer by discv5.
        assert re.search(cause, run(*wrong, "ping", url(target), *quick, status=1).stderr)
    flags = ("--discv4", "--listen", "127.0.0.1:0", *quick, *web.FLAGS)
    for form in url(geth), geth.record:
        node = spawn(*wrong, "bootnode", "--bootnodes", form, *flags)
        node.wait_for_log(cause)
        assert re.search(cause, " ".join(web.Site(node).json("/healthz")["warnings"]))
