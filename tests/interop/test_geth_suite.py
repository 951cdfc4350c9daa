"""go-ethereum's conformance suites, `devp2p discv5 test` and `discv4 test`."""

import re

import pytest

from tests.interop.peer import DEVP2P
from tests.support.cli import run

CASES = {
    "Ping",
    "PingLargeRequestID",
    "PingMultiIP",
    "HandshakeResend",
    "TalkRequest",
    "FindnodeWrongIP",
    "FindnodeHandshake",
    "FindnodeZeroDistance",
    "FindnodeResults",
    "UnsolicitedNodes",
}


ADDRESSES = ["--listen1", "127.0.0.1", "--listen2", "127.0.0.2"]


def passed(protocol, *args):
    report = run(DEVP2P, protocol, "test", "--tap", *ADDRESSES, *args, timeout=180).stdout
    assert "not ok" not in report, report
    return set(re.findall(r"^ok \d+ (\S+)$", report, re.MULTILINE))


@pytest.mark.parametrize("with_discv4", [False, True])
def test_every_case_passes(bootnode, with_discv4):
    node = bootnode(*["--discv4"] * with_discv4)
    if with_discv4:
        assert len(passed("discv4", "--remote", node.read_line())) == 15
    assert passed("discv5", node.first_line()) == CASES
