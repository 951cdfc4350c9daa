"""Among sigp nodes that run the packet filter, as Lighthouse does. A ban there lasts an hour."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.interop.peer import Peer
from tests.support.cli import kadgate
from tests.support.waiting import wait_until


@pytest.fixture
def sigp(isolated, cleanup):
    def start(number=1):
        peer = Peer("sigp", "--packet-filter", listen=f"127.2.{number}.1:0")
        return cleanup.enter_context(peer)

    return start


def answers(peer, *flags):
    return kadgate("ping", peer.record, *flags, status=None).returncode == 0


def test_the_filter_does_ban_an_ip_that_shows_ten_ids(sigp, tmp_path):
    peer = sigp()
    for number in range(10):
        kadgate("key", "new", tmp_path / str(number))
    results = [answers(peer, "--key", tmp_path / str(number)) for number in range(10)]
    assert results == [True] * 9 + [False]
    assert not answers(peer)


def test_commands_that_run_side_by_side_earn_no_ban(sigp):
    peer = sigp()
    with ThreadPoolExecutor(12) as pool:
        assert all(pool.map(answers, [peer] * 36))
    for _ in range(15):
        assert kadgate("talk", peer.record, "echo", "beef").stdout == "beef\n"


def test_a_days_work_from_one_ip_earns_no_ban(sigp, bootnode, tmp_path):
    filtered = [sigp(number) for number in (1, 2, 3)]
    seeds = [peer.record for peer in filtered]
    # Each stands for another user's host.
    others = []
    for number in range(38):
        env = dict(os.environ, XDG_STATE_HOME=str(tmp_path / str(number)))
        start = seeds if number < 2 else [others[0]]
        flags = ("--listen", f"127.1.{number}.1:0", "--bootnodes", ",".join(start))
        others.append(bootnode(*flags, *["--topic", "chat"] * (number == 5), env=env).first_line())
    start = ("--bootnodes", ",".join([others[0], *seeds]))

    bootnode("--listen", "127.0.0.1:0", "--topic", "ours", *start)
    # sigp also drops what exceeds ten packets a second from all senders, so a few may be lost while
    # the crowd is joining. A ban would lose all the rest.
    wait_until(lambda: answers(filtered[0]), "the crowd to have joined")
    assert sum(answers(filtered[0]) for _ in range(100)) >= 90
    summary = json.loads(kadgate("lookup", "--repeat", 1000, "--json", *start, timeout=900).stdout)
    assert (summary["lookups"], summary["failed"]) == (1000, 0)
    assert others[5] in kadgate("topic", "search", "chat", "--count", 1, *start).stdout
    kadgate("crawl", tmp_path / "nodes.json", *start)
    assert {peer.id for peer in filtered} <= set(json.loads((tmp_path / "nodes.json").read_text()))

    assert summary["paced"] > 0, "the lookups never came near the filter's limit"
    wait_until(lambda: all(map(answers, filtered)), "each sigp node to answer", timeout=10)
