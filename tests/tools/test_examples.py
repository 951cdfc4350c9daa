"""The programs in examples/ do what their first lines say."""

import re

from tests.support import paths
from tests.support.cli import kadgate, run
from tests.support.crawls import start_devnet
from tests.support.dns import TextServer, read_zone
from tests.support.waiting import wait_until

EXAMPLES = paths.BUILD / "examples"


def test_lookup_lists_the_network(bootnode):
    first = bootnode().first_line()
    second = bootnode("--bootnodes", first).first_line()
    wait_until(lambda: run(EXAMPLES / "lookup", first).stdout.split() == [first, second], "both")


def test_talk_reverses_a_word():
    assert run(EXAMPLES / "talk").stdout == "warts\n"


def test_topic_finds_the_other_provider(bootnode):
    registrar = bootnode().first_line()
    provider = bootnode("--bootnodes", registrar, "--topic", "demo").first_line()
    assert run(EXAMPLES / "topic", registrar, "demo").stdout == provider + "\n"


def test_ping_prints_our_address_or_the_error(bootnode):
    node = bootnode()
    assert re.fullmatch(r"127\.0\.0\.1:\d+\n", run(EXAMPLES / "ping", node.first_line()).stdout)
    node.stop()
    assert "no answer" in run(EXAMPLES / "ping", node.first_line(), status=1).stderr


def test_crawl_lists_a_network_from_a_record_or_a_dns_list(spawn, tmp_path):
    records = sorted(start_devnet(spawn, 20, tmp_path).values())
    assert sorted(run(EXAMPLES / "crawl", records[0]).stdout.split()) == records
    kadgate("key", "new", tmp_path / "key")
    zone = kadgate("dns", "sign", records[0], "--key", tmp_path / "key", "--domain", "a.example")
    with TextServer(read_zone(zone.stdout), tmp_path) as server:
        found = run(EXAMPLES / "crawl", zone.stdout.split()[1], server.address).stdout
    assert sorted(found.split()) == records
