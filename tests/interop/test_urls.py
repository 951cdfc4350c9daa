"""Real discv5 nodes that we know by their key and address alone."""

import pytest

from tests.interop.peer import REAL_KINDS
from tests.support import networks
from tests.support.cli import kadgate, kadgate_json
from tests.support.waiting import wait_until


@pytest.mark.parametrize("kind", REAL_KINDS)
def test_a_multiaddr_or_a_url_leads_to_the_record_and_into_the_network(bootnode, peer, kind):
    real = peer(kind)
    parts = networks.url_parts(real.record)
    multiaddr = "/ip4/127.0.0.1/udp/{port}/p2p/{peer}".format(**parts)
    assert kadgate("resolve", multiaddr).stdout.strip() == real.record
    assert kadgate_json("ping", multiaddr)[0]["id"] == real.id
    ours = bootnode("--bootnodes", "enode://{key}@localhost:{port}".format(**parts))
    wait_until(lambda: ours.first_line() in real.table().values(), "its table to have us")
    found = kadgate_json("lookup", real.id, "--bootnodes", ours.first_line())
    assert found[0]["record"] == real.record
