"""The `kadgate` commands against each real peer."""

import pytest

from tests.interop.peer import REAL_KINDS
from tests.support.cli import kadgate, kadgate_json


@pytest.mark.parametrize("kind", REAL_KINDS)
@pytest.mark.parametrize("listen", ["127.0.0.1:0", "[::1]:0"], ids=["ipv4", "ipv6"])
def test_ping_talk_and_resolve(peer, kind, listen):
    node = peer(kind, listen=listen)
    assert kadgate_json("ping", node.record)[0]["id"] == node.id
    assert kadgate("talk", node.record, "echo", "c0ffee").stdout.strip() == "c0ffee"
    assert kadgate_json("resolve", node.record)[0]["record"] == node.record
