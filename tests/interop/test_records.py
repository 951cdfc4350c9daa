"""A record that other clients refuse spoils nothing around it."""

import json

from tests.support import web
from tests.support.cli import kadgate
from tests.support.waiting import wait_until


def test_a_peer_with_tcp_70000_is_crawled_but_not_relayed_or_signed(bootnode, peer, tmp_path):
    hub = bootnode(*web.FLAGS)
    good = [peer("geth", bootnodes=[hub.first_line()]) for _ in range(3)]
    odd = peer("geth", "--tcp", 70000, bootnodes=[hub.first_line()])
    wait_until(lambda: len(web.Site(hub).json("/table")["peers"]) == 4)
    relayed = set(peer("sigp").findnode(hub.first_line(), range(240, 257)))
    assert {each.id for each in good} <= relayed and odd.id not in relayed

    crawl = tmp_path / "nodes.json"
    kadgate("crawl", crawl, "--bootnodes", f"{hub.first_line()},{odd.record}")
    assert odd.id in json.loads(crawl.read_text())
    kadgate("key", "new", tmp_path / "key")
    signed = kadgate(
        "dns", "sign", crawl, "--key", tmp_path / "key", "--domain", "a.example", "--json"
    )
    assert f"left out node {odd.id}" in signed.stderr
    assert good[0].record in signed.stdout and odd.record not in signed.stdout


def test_our_own_record_cannot_have_such_a_port():
    done = kadgate("bootnode", "--listen", "127.0.0.1:0", "--enr", "tcp=011170", status=2)
    assert "other clients would refuse" in done.stderr


def test_a_port_that_geth_would_not_dial_draws_a_warning(bootnode):
    bootnode("--advertise", "127.0.0.1:53").wait_for_log("warning: the record names port 53")
