"""DNS lists through a resolver that comes and goes."""

import signal

import pytest

from tests.support.cli import kadgate
from tests.support.dns import read_zone
from tests.support.waiting import wait_until


@pytest.fixture
def resolver(lab):
    """resolver.serve(RECORDS) publishes a list, at `resolver.url_of(ANY_RECORD)`."""
    host = lab.public_host()
    kadgate("key", "new", lab.folder / "key")

    def sign(records, seq):
        flags = ("--key", lab.folder / "key", "--domain", "nodes.example", "--seq", seq)
        return kadgate("dns", "sign", ",".join(records), *flags).stdout

    def serve(records, seq=1):
        texts = read_zone(sign(records, seq))
        config = lab.folder / "dnsmasq.conf"
        config.write_text("".join(f'txt-record={name},"{text}"\n' for name, text in texts.items()))
        server = host.spawn(
            "dnsmasq", "--no-daemon", f"--conf-file={config}", "--no-resolv", "--local=/#/"
        )
        server.wait_for_log("started")
        return server

    host.serve, host.url_of = serve, lambda record: sign([record], 1).split()[1]
    return host


@pytest.mark.parametrize("outage", ["refusing", "silent"])
def test_a_node_serves_at_once_and_joins_when_dns_returns(lab, world, resolver, outage):
    if outage == "silent":
        resolver.nft("table ip deaf { chain c { type filter hook input priority 0; drop; }; }")
    url = resolver.url_of(world.geth.record)
    node = lab.public_host().bootnode("--bootnodes", url, "--resolver", resolver.ip4)
    assert "pong" in lab.public_host().kadgate("ping", node.first_record).stdout
    node.process.wait_for_log("warning: cannot read DNS list nodes.example")
    resolver.sh("nft flush ruleset")
    resolver.serve([world.geth.record])
    wait_until(lambda: world.ids <= set(node.table()), "the node to join")


def test_sighup_reads_a_new_version_of_the_list(lab, resolver):
    first, second = (lab.public_host().bootnode() for _ in range(2))
    server = resolver.serve([first.first_record])
    url = resolver.url_of(first.first_record)
    node = lab.public_host().bootnode("--bootnodes", url, "--resolver", resolver.ip4)
    wait_until(lambda: set(node.table()) == {first.id})
    server.stop()
    resolver.serve([second.first_record], seq=2)
    node.process.send_signal(signal.SIGHUP)
    wait_until(lambda: set(node.table()) == {first.id, second.id})
