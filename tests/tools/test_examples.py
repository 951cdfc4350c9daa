"""The programs in examples/ do what their first lines say."""

import re

from tests.support import paths
from tests.support.cli import run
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
