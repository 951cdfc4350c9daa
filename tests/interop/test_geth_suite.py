"""go-ethereum's conformance suite, `devp2p discv5 test`, against `kadgate bootnode`."""

import re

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


def test_the_whole_suite_passes(bootnode):
    record = bootnode().first_line()
    addresses = ["--listen1", "127.0.0.1", "--listen2", "127.0.0.2"]
    report = run(DEVP2P, "discv5", "test", "--tap", *addresses, record, timeout=180).stdout
    assert set(re.findall(r"^ok \d+ (\w+)$", report, re.MULTILINE)) == CASES, report
