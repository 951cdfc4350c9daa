"""`bootnode --discv4`, and the commands that take an enode:// URL."""

import json

import pytest

from tests.support import networks, web
from tests.support.cli import kadgate
from tests.support.waiting import wait_until

QUICK = ("--request-timeout", "50ms")


@pytest.mark.parametrize("listen", ["127.0.0.1:0", "[::1]:0"])
def test_the_url_is_printed_and_served_and_leads_to_the_record(bootnode, listen):
    node = bootnode("--discv4", "--listen", listen, *web.FLAGS)
    url, site = node.read_line(), web.Site(node)
    assert site.text("/enode") == url and f"@{listen}?discport=" in url and url in site.text("/")
    assert "pong from" in kadgate("ping", url).stdout
    assert kadgate("resolve", url).stdout.strip() == node.first_line()
    wait_until(lambda: site.metrics()["kadgate_discv4_requests_served_total"] >= 3, "the count")
    assert site.metrics()['kadgate_dropped_packets_total{reason="wrong_protocol"}'] == 0


def test_it_is_off_by_default(bootnode):
    node = bootnode(*web.FLAGS)
    url = networks.decoded(node.first_line())["enode"]
    assert "no answer by discv4" in kadgate("ping", url, "--request-timeout", "200ms").stderr
    assert web.Site(node).request("/enode")[0].status == 404


def test_a_folder_of_urls_alone_joins_both_protocols(bootnode, tmp_path):
    folder = networks.write_execution(tmp_path)
    first = json.loads(bootnode("--discv4", "--network", folder, "--json").first_line())
    (folder / "enodes.yaml").write_text(f"# Ours.\n- {first['enode']}  # first\n")
    site = web.Site(bootnode("--discv4", "--network", folder, *web.FLAGS))
    wait_until(lambda: site.metrics()["kadgate_discv4_preferred_peers"] == 1, "its record")
    wait_until(lambda: [peer["id"] for peer in site.json("/table")["peers"]] == [first["id"]])


def test_a_gate_is_refused_at_start_up(tmp_path):
    (tmp_path / "cookie").write_text("secret")
    gate = ("--gate", f"erlang:cookie-file={tmp_path}/cookie")
    done = kadgate("bootnode", "--listen", "127.0.0.1:0", "--discv4", *gate, status=2)
    assert "a discv4 peer cannot be examined" in done.stderr


def test_a_bad_url_is_explained(bootnode):
    url, other = (bootnode("--discv4").read_line() for _ in range(2))
    key, address = url.split("@")
    for bad, cause in {
        key: "no address",
        f"{key[:-2]}@{address}": "128 hex digits",
        f"enode://{'1' * 128}@{address}": "not on the curve",
        f"{key}@node.example": "NAME:PORT",
        f"{key}@127.0.0.256:30303": "NAME:PORT",
        f"{key}@127.0.0.1:30303?discport=0": "UDP port",
        f"{key}@0.0.0.0:30303": "not a unicast address",
    }.items():
        assert cause in kadgate("ping", bad, status=2).stderr
    assert "netrestrict" in kadgate("ping", url, "--netrestrict", "127.9.0.0/16", status=2).stderr
    wrong_key = other.split("@")[0] + "@" + address
    assert "under that key" in kadgate("resolve", wrong_key, *QUICK, status=1).stderr
