"""Topic discovery beside peers that know nothing of it."""

import time

import pytest

from tests.interop.peer import REAL_KINDS
from tests.support import web
from tests.support.cli import kadgate_json
from tests.support.waiting import wait_until

# No ordinary peer answers a topic message, so one sent to it fails after three request timeouts.
TIME_TO_FAIL = 3.5


@pytest.mark.parametrize("kind", REAL_KINDS)
def test_an_ordinary_peer_works_as_before_and_is_sent_no_topic_message(peer, bootnode, kind):
    ordinary = peer(kind)
    provider = bootnode("--bootnodes", ordinary.record, "--topic", "relay", *web.FLAGS)
    record, site = provider.first_line(), web.Site(provider)
    (shown,) = kadgate_json("enr", "show", record)
    assert {"tr", "td", "topic-discovery"} <= set(shown["entries"])
    ordinary.add(record)
    assert ordinary.ping(record)["ip"] == "127.0.0.1"
    assert ordinary.findnode(record, [0]) == {shown["id"]: record}

    # The ordinary peer is the only way in, for a second registrar and for a search.
    bootnode("--bootnodes", ordinary.record)
    wait_until(lambda: site.metrics()["kadgate_topic_registrations"] == 2, "an ad in each scheme")
    found = kadgate_json("topic", "search", "relay", "--count", 1, "--bootnodes", ordinary.record)
    assert [node["record"] for node in found] == [record]

    time.sleep(TIME_TO_FAIL)
    assert ordinary.record in site.text("/table")
    assert site.metrics()["kadgate_requests_failed_total"] == 0
