"""The tutorial, followed on a server and on a machine elsewhere in the lab's internet."""

import json

import pytest

from tests.lab import places
from tests.support import manual


def follow_tutorial(lab, host, address):
    server, visitor = (
        lab.cleanup.enter_context(manual.Terminal(each.folder, each.enter))
        for each in (host, lab.public_host())
    )
    return manual.follow_tutorial(server, visitor, address)


@pytest.mark.parametrize("place", [places.public_server, places.cloud_machine])
def test_the_tutorial_ends_with_a_reachable_bootnode(lab, place):
    host = place(lab)
    printed = follow_tutorial(lab, host, host.reached_at[0].removesuffix(":9000"))
    assert "pong from" in printed["ping"]
    assert json.loads(printed["health"])["reachability"] == "reachable"
    assert 'kadgate_reachability{family="ipv4",state="reachable"} 1' in printed["metrics"]


def test_the_tutorials_ping_fails_if_the_firewall_stays_closed(lab):
    host = places.firewalled_server(lab)
    with pytest.raises(AssertionError, match=f"no answer from {host.ip4}:9000"):
        follow_tutorial(lab, host, host.ip4)
