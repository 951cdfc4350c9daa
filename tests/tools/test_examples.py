"""The programs in examples/ do what their first lines say."""

import re

import pytest

from tests.support import library, paths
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


def crawl_cc(*arguments, **options):
    return run(EXAMPLES / "crawl", *arguments, **options)


def crawl_py(*arguments, **options):
    return library.python(paths.SOURCE / "examples" / "crawl.py", *arguments, **options)


@pytest.mark.parametrize("crawl", [crawl_cc, crawl_py])
def test_crawl_lists_a_network_from_a_record_or_a_dns_list(crawl, spawn, tmp_path):
    records = sorted(start_devnet(spawn, 20, tmp_path).values())
    assert sorted(crawl(records[0]).stdout.split()) == records
    kadgate("key", "new", tmp_path / "key")
    zone = kadgate("dns", "sign", records[0], "--key", tmp_path / "key", "--domain", "a.example")
    with TextServer(read_zone(zone.stdout), tmp_path) as server:
        found = crawl(zone.stdout.split()[1], server.address).stdout
    assert sorted(found.split()) == records


def test_the_python_crawler_says_in_one_line_what_went_wrong(bootnode, tmp_path):
    gone = bootnode()
    gone.stop()
    url = "enrtree://AM5FCQLWIZX2QFPNJAP7VUERCCRNGRHWZG3YYHIUV7BVDQ5FDPRT2@nodes.example"
    with TextServer({}, tmp_path) as server:
        for arguments, start in [
            ((), "usage: "),
            (("enr:AAAA",), "bootnodes: "),
            ((url, server.address), "no node to start from"),
            ((gone.first_line(),), "no node answered"),
        ]:
            done = crawl_py(*arguments, status=1)
            assert done.stderr.startswith(start) and done.stderr.count("\n") == 1, done.stderr
            assert done.stdout == ""
