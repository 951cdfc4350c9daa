"""Bootnodes and targets that are given as enode:// URLs and multiaddrs, with IPs or host names."""

import json
import signal

import pytest

from tests.support import networks, web
from tests.support.cli import kadgate, kadgate_json
from tests.support.crawls import read_crawl
from tests.support.dns import TextServer
from tests.support.waiting import wait_until

QUICK = ("--request-timeout", "50ms")
FORMS = [
    "enode://{key}@127.0.0.1:{port}",
    "enode://{key}@boot.example:0?discport={port}",
    "/ip4/127.0.0.1/udp/{port}/p2p/{peer}",
    "/dns4/boot.example/tcp/{port}/p2p/{peer}",
    "{record}",
]
# The key of 32 bytes 0x11.
PEER = "16Uiu2HAmHzBkRq62mG95vsjKMuYQBezZCtjPXYWUoyVxMxi71aB3"


@pytest.fixture
def hosts(tmp_path):
    (file := tmp_path / "hosts").write_text("127.0.0.1 boot.example\n")
    return file


@pytest.fixture
def dns(cleanup, tmp_path, hosts):
    return cleanup.enter_context(TextServer({}, tmp_path, f"--addn-hosts={hosts}"))


def named(form, node):
    return form.format(**networks.url_parts(node.first_line()))


def table(site):
    return {peer["id"]: peer["endpoint"] for peer in site.json("/table")["peers"]}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_seeds_every_protocol_that_is_on(bootnode, dns, form):
    first = bootnode("--discv4")
    flags = ("--bootnodes", named(form, first), "--resolver", dns.address, *web.FLAGS)
    plain, both = web.Site(bootnode(*flags)), web.Site(bootnode(*flags, "--discv4"))
    wait_until(lambda: len(table(plain)) == len(table(both)) == 2, "discv5's peers")
    wait_until(lambda: both.metrics()["kadgate_discv4_table_peers"] == 1, "discv4's")


@pytest.mark.parametrize("form", FORMS)
def test_each_form_works_for_the_other_commands(bootnode, dns, tmp_path, form):
    node = bootnode("--discv4")
    record, url, resolver = node.first_line(), named(form, node), ("--resolver", dns.address)
    (pong,) = kadgate_json("ping", url, *resolver)
    assert pong["id"] == kadgate_json("enr", "show", record)[0]["id"]
    assert pong.get("protocol") == {"eno": "discv4", "enr": None}.get(url[:3], "discv5")
    assert kadgate("resolve", url, *resolver).stdout.strip() == record
    (found,) = kadgate_json("lookup", url, "--bootnodes", url, *resolver)
    assert found["record"] == record
    kadgate("crawl", tmp_path / "nodes.ndjson", "--bootnodes", url, *resolver)
    assert list(read_crawl(tmp_path / "nodes.ndjson")) == [pong["id"]]


def test_a_url_of_a_node_without_discv4_is_answered_by_discv5_with_a_warning(bootnode):
    node = bootnode()
    done = kadgate("ping", named(FORMS[0], node), "--json", "--request-timeout", "300ms")
    assert json.loads(done.stdout)["protocol"] == "discv5" and "no answer by discv4" in done.stderr


def test_a_monitor_starts_from_a_url(bootnode, monitor):
    watcher = monitor("--bootnodes", named(FORMS[2], bootnode()))
    watcher.wait_for_log("and 1 answered")


def test_a_crawl_starts_from_a_bootnode_whose_record_names_another_address(bootnode, tmp_path):
    first = bootnode("--advertise", "127.0.0.9")
    url = named(FORMS[0], first)
    other = web.Site(bootnode("--bootnodes", url, *web.FLAGS))
    wanted = other.json("/table")["id"]
    file = tmp_path / "nodes.ndjson"
    wait_until(lambda: kadgate("crawl", file, "--bootnodes", url) and wanted in read_crawl(file))


def test_a_name_is_resolved_again(bootnode, dns, hosts, tmp_path):
    (key := tmp_path / "key").write_text("11" * 32)
    first = bootnode("--key", key)
    port = networks.url_parts(first.first_line())["port"]
    url = f"/dns/boot.example/udp/{port}/p2p/{PEER}"
    first.stop()
    node = bootnode("--bootnodes", url, "--resolver", dns.address, *QUICK, *web.FLAGS)
    node.wait_for_log(rf"bootnode \w+ at boot.example:{port}: no answer by discv5 from 127.0.0.1")
    bootnode("--key", key, "--listen", f"127.0.0.2:{port}")
    hosts.write_text("127.0.0.2 boot.example\n")
    dns.send_signal(signal.SIGHUP)
    site = web.Site(node)
    wait_until(lambda: list(table(site).values()) == [f"127.0.0.2:{port}"], "the new address")
    node.wait_for_log("answers now")


def test_a_silent_bootnode_and_one_with_another_key_are_named(bootnode, tmp_path):
    other, there = bootnode("--discv4"), bootnode("--discv4")
    port = networks.url_parts(there.first_line())["port"]
    url = FORMS[0].format(key=networks.url_parts(other.first_line())["key"], port=port)
    other.stop()
    node = bootnode("--discv4", "--bootnodes", url, *QUICK, *web.FLAGS)
    cause = f"the node there is {named(FORMS[0], there)}"
    node.wait_for_log(f"warning: bootnode .*{cause}")
    site = web.Site(node)
    wait_until(lambda: cause in " ".join(site.json("/healthz")["warnings"]), "/healthz to say so")
    assert cause in kadgate("ping", url, *QUICK, status=1).stderr
    for command in ["lookup"], ["crawl", tmp_path / "nodes.csv"]:
        done = kadgate(*command, "--bootnodes", url, *QUICK, status=1)
        assert f"no answer by discv5 from 127.0.0.1:{port}" in done.stderr


def test_a_gate_judges_a_bootnode_that_was_given_by_url(bootnode, tmp_path):
    gates = []
    for cookie in "ours", "theirs":
        (tmp_path / cookie).write_text(cookie)
        gates.append(("--gate", f"erlang:cookie-file={tmp_path / cookie}"))
    node = bootnode("--gate", f"{gates[0][1]},listen=127.0.0.1:0", "--private")
    url = named(FORMS[0], node)
    assert kadgate_json("lookup", "--bootnodes", url, *gates[0])[0]["record"] == node.first_line()
    assert kadgate("resolve", url, *gates[0]).stdout.strip() == node.first_line()
    for command in "ping", "resolve":
        assert "the gate refused" in kadgate(command, url, *gates[1], status=1).stderr


def test_only_discovery_addresses_are_taken_from_a_beacon_nodes_identity(bootnode, tmp_path):
    node = bootnode()
    quic = named("/ip4/127.0.0.1/udp/1/quic-v1/p2p/{peer}", node)
    tcp = named("/ip4/127.0.0.1/tcp/2/p2p/{peer}", node)
    identity = {"p2p_addresses": [tcp, quic], "discovery_addresses": [named(FORMS[2], node)]}
    (file := tmp_path / "identity.json").write_text(json.dumps({"data": identity}))
    done = kadgate("lookup", "--bootnodes", file)
    assert node.first_line() in done.stdout and "warning" not in done.stderr


@pytest.mark.parametrize("text, cause", [
    ("/ip4/127.0.0.1/udp/9000", "lacks /p2p/"),
    (f"/ip4/127.0.0.1/udp/9001/quic-v1/p2p/{PEER}", "the QUIC port"),
    (f"/ip4/::1/udp/9000/p2p/{PEER}", "does not start with /ip4/IP"),
    (f"/dnsaddr/boot.example/p2p/{PEER}", "its form is not"),
    (f"/ip4/127.0.0.1/udp/65536/p2p/{PEER}", "port is not from 1"),
    (f"/ip4/127.0.0.1/udp/9000/p2p/{PEER[:-1]}", "secp256k1"),
    (f"/ip4/127.0.0.1/udp/9000/p2p/1{PEER}", "secp256k1"),
])
def test_a_bad_multiaddr_is_explained(text, cause):
    assert cause in kadgate("ping", text, status=2).stderr
    assert cause in kadgate("bootnode", "--bootnodes", text, status=2).stderr


def test_a_bootnode_that_this_host_cannot_send_to_is_told_as_such(isolated, bootnode):
    node = bootnode("--bootnodes", f"/ip4/192.0.2.1/udp/9/p2p/{PEER}", *QUICK)
    assert "discv4" not in node.wait_for_log("bootnode .*: cannot send to 192.0.2.1.*")[0]


def test_a_name_without_an_address_is_a_failure_that_names_it(dns):
    url = f"/dns/gone.example/udp/9000/p2p/{PEER}"
    done = kadgate("ping", url, "--resolver", dns.address, status=1)
    assert "gone.example has no address" in done.stderr
