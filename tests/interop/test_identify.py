"""--identify reads the names of geth, go-libp2p and rust-libp2p."""

import pytest

from tests.interop import named
from tests.support import names
from tests.support.cli import kadgate, kadgate_json
from tests.support.crawls import read_crawl
from tests.support.waiting import wait_until

GETH = "Geth/v1.17.10-stable/linux-amd64/go1.25"


def test_geth_tells_its_name_and_hears_our_goodbye(spawn, tmp_path):
    geth = named.geth(spawn, GETH)
    assert names.identify(tmp_path, geth.first_line())[0] == [GETH]
    assert geth.read_line() == "client quitting"


def test_so_does_a_geth_that_has_no_use_for_us_and_one_on_ipv6(spawn, tmp_path):
    servers = named.geth(spawn, "a", "--eth"), named.geth(spawn, "b", "--listen", "[::1]:0")
    assert names.identify(tmp_path, *(each.first_line() for each in servers))[0] == ["a", "b"]


def test_a_geth_that_is_full_says_so(spawn, tmp_path):
    agents, log = names.identify(tmp_path, named.geth(spawn, GETH, "--peers", 0).first_line())
    assert agents == [None] and "it has too many peers" in log


@pytest.mark.parametrize("entries", [("--enr", names.ETH2), ()])
def test_go_libp2p_tells_its_name_and_hears_our_goodbye(spawn, bootnode, tmp_path, entries):
    host = named.go_libp2p(spawn, key := names.new_key(), "Prysm/v6.0.4")
    record = names.front(bootnode, tmp_path, key, host.first_line(), *entries)
    assert names.identify(tmp_path, record)[0] == ["Prysm/v6.0.4"]
    assert host.read_line() == "goodbye 8 1"


@pytest.mark.parametrize("muxer", ["yamux", "mplex"])
def test_rust_libp2p_tells_its_name(spawn, bootnode, tmp_path, muxer):
    host = named.rust_libp2p(spawn, key := names.new_key(), "Lighthouse/v7.1.0", muxer)
    record = names.front(bootnode, tmp_path, key, host.first_line(), "--enr", names.ETH2)
    assert names.identify(tmp_path, record)[0] == ["Lighthouse/v7.1.0"]


def test_a_record_that_leads_to_another_nodes_port_gets_no_name(spawn, bootnode, tmp_path):
    geth_port = kadgate_json("enr", "show", named.geth(spawn, GETH).first_line())[0]["entries"][
        "tcp"
    ]
    host = named.go_libp2p(spawn, names.new_key(), "Prysm/v6.0.4")
    records = [
        names.front(bootnode, tmp_path, names.new_key(), port, "--enr", entry)
        for port, entry in ((geth_port, names.ETH), (host.first_line(), names.ETH2))
    ]
    agents, log = names.identify(tmp_path, *records)
    assert agents == [None, None] and "its key is not the record's" in log


@pytest.mark.parametrize("file", ["a.json", "a.ndjson", "a.csv"])
def test_a_crawls_file_keeps_names_through_a_run_without_them(spawn, tmp_path, file):
    record = named.geth(spawn, GETH).first_line()
    for flags in ("--bootnodes", record), ("--identify",), ():
        kadgate("crawl", tmp_path / file, *flags)
    (row,) = read_crawl(tmp_path / file).values()
    assert (row["agent"], row["agent_client"], row["agent_version"]) == (GETH, "geth", "1.17.10")


def test_the_monitor_asks_again_after_an_upgrade(spawn, bootnode, monitor, tmp_path):
    entry, key = bootnode().first_line(), names.new_key()
    watch = monitor("--bootnodes", entry, "--identify")
    watch.wait_for("joined")
    (file := tmp_path / "key").write_text(key)
    for version in "6.0.4", "6.1.0":
        port = named.go_libp2p(spawn, key, f"Prysm/v{version}", "127.0.0.77").first_line()
        flags = ("--listen", "127.0.0.77:9000", "--enr", f"tcp=int:{port}", "--enr", names.ETH2)
        node = bootnode("--key", file, "--bootnodes", entry, *flags)
        sql = "SELECT 1 FROM nodes WHERE client = 'prysm' AND version = ?"
        wait_until(lambda: watch.query(sql, version), version)
        node.stop()
    assert watch.query("SELECT agent FROM agents") == [("Prysm/v6.0.4",), ("Prysm/v6.1.0",)]
