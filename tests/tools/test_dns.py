"""`kadgate dns` and --bootnodes enrtree://, against dnsmasq."""

from pathlib import Path

import pytest

from tests.support import cli
from tests.support.crawls import start_devnet
from tests.support.dns import TextServer, read_zone


@pytest.fixture(autouse=True)
def signing_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("key").write_text("11" * 32)


@pytest.fixture
def serve(cleanup, tmp_path):
    """serve(ZONE...) returns the flag that names a server of those zones."""

    def start(*zones):
        server = cleanup.enter_context(TextServer(read_zone("".join(zones)), tmp_path))
        return "--resolver", server.address

    return start


def sign(source, domain, *flags):
    """The URL and the zone."""
    zone = cli.kadgate("dns", "sign", source, "--key", "key", "--domain", domain, *flags).stdout
    return zone.split()[1], zone


def test_a_crawl_becomes_a_list_of_its_live_nodes(bootnode, serve):
    # Its record is longer than one piece of a TXT record.
    live, gone = bootnode("--enr", "big=" + "ab" * 80), bootnode()
    gone.stop()
    records = f"{live.first_line()},{gone.first_line()}"
    cli.kadgate("crawl", "nodes.csv", "--bootnodes", records, "--request-timeout", "200ms")
    url, zone = sign("nodes.csv", "nodes.example")
    assert cli.kadgate("dns", "sync", url, *serve(zone)).stdout.split() == [live.first_line()]


def test_follows_links_round_a_loop_and_fails_on_a_dead_one(bootnode, serve):
    a, b = bootnode().first_line(), bootnode().first_line()
    a_url, _ = sign(a, "a.example")
    b_url, b_zone = sign(b, "b.example", "--link", a_url)
    _, a_zone = sign(a, "a.example", "--link", b_url)
    both = serve(a_zone, b_zone)
    assert sorted(cli.kadgate("dns", "sync", a_url, *both).stdout.split()) == sorted([a, b])
    assert cli.kadgate("dns", "sync", a_url, "--no-links", *both).stdout.split() == [a]
    done = cli.kadgate("dns", "sync", a_url, *serve(a_zone), status=1)
    assert done.stdout.split() == [a] and "cannot read DNS list b.example" in done.stderr


def test_a_node_remembers_the_sequence_number_and_restarts_without_its_list(bootnode, serve):
    record = bootnode().first_line()
    url, old = sign(record, "nodes.example", "--seq", 7)
    _, new = sign(record, "nodes.example", "--seq", 8)
    flags = ("--datadir", "new/node", "--bootnodes", url)
    first = bootnode(*flags, *serve(new))
    first.wait_for_log("DNS list nodes.example: 1 records")
    first.stop()
    assert Path("new/node/dns-state").read_text() == f"kadgate-dns-state 1\n{url} 8\n"

    replayed = serve(old)
    bootnode(*flags, *replayed).wait_for_log("refused DNS list.*old version")
    state = ("--dns-state", "new/node/dns-state")
    done = cli.kadgate("dns", "sync", url, *state, *replayed, status=1)
    assert "old version" in done.stderr and done.stdout == ""


@pytest.mark.parametrize("answer", ["NXDOMAIN", "SERVFAIL"])
def test_a_leaf_that_cannot_be_had_costs_only_its_record(spawn, bootnode, tmp_path, answer):
    records = start_devnet(spawn, 60, tmp_path).values()
    url, zone = sign("devnet.txt", "nodes.example")
    texts = read_zone(zone)
    name = next(name for name, text in texts.items() if text.startswith("enr:"))
    lost = texts.pop(name)
    # dnsmasq refuses a name that it cannot forward, which c-ares takes as it does SERVFAIL.
    with TextServer(texts, tmp_path, *[f"--server=/{name}/#"] * (answer == "SERVFAIL")) as server:
        done = cli.kadgate("dns", "sync", url, "--resolver", server.address, status=1)
        assert set(done.stdout.split()) == set(records) - {lost}
        assert ("is missing" in done.stderr) == (answer == "NXDOMAIN")
        node = bootnode("--bootnodes", url, "--resolver", server.address)
        node.wait_for_log("59 records")
        node.wait_for_log("warning: cannot read all of DNS list nodes.example")


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["sync", "nodes.example"], "enrtree://KEY@DOMAIN"),
        (["sync", "enrtree://AAAA@nodes.example"], "not a public key"),
        (["sign", "nodes.json", "--key", "key"], "--domain"),
        (["sign", "nodes.json", "--key", "key", "--domain", "a b"], "not a domain name"),
        (["sign", "nodes.json", "--key", "key", "--domain", "a"], "cannot read nodes.json"),
    ],
)
def test_wrong_usage_names_the_cause(arguments, cause):
    assert cause in cli.kadgate("dns", *arguments, status=2).stderr
