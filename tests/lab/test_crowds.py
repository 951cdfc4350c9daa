"""What a few hosts with many IDs get of what a real node hands out. geth does the asking."""

import contextlib
import json
import random
import re
import sqlite3

import pytest

from tests.lab.crowds import LAB, SERVE, honest, many_ids, one_machine
from tests.lab.network import endpoints
from tests.promises.compare import query
from tests.support import paths
from tests.support.cli import kadgate
from tests.support.dns import read_zone
from tests.support.waiting import wait_until


def replies(lab, node, count=300):
    """To the first requests of lookups for random targets, each as {ID: record}."""
    geth, dice = lab.public_host().peer("geth"), random.Random(1)
    firsts = [dice.getrandbits(256).bit_length() for _ in range(count)]
    requests = [(d, 255, 254) if d == 256 else (d, d + 1, d - 1) for d in firsts]
    return [geth.findnode(node.first_record, each) for each in requests]


def share(party, answers):
    return sum(len(party.keys() & each) for each in answers) / sum(map(len, answers))


def await_pool(node, size):
    wait_until(lambda: node.metric("kadgate_pool_nodes") >= size, f"a pool of {size}", interval=0.5)


def test_eight_hosts_with_ten_chosen_ids_each_get_their_share_of_the_hosts(lab, crowd):
    node = lab.public_host().bootnode(*SERVE)
    crowd.start(honest(range(100)), node.first_record)
    party = crowd.start(many_ids(8, 10), node.first_record, far_from=node.id)
    await_pool(node, 175)
    taken = share(party, replies(lab, node))
    print(f"the party has {taken:.1%} of the places")
    assert 0.03 < taken < 2 * 8 / 108


def test_one_machine_in_many_subnets_has_one_prefixs_weight_and_makes_room(lab, crowd):
    node = lab.public_host(ipv6=True).bootnode(*SERVE, "--pool-size", 300)
    first = crowd.start(honest(range(40)), node.first_record)
    party = crowd.start(one_machine(5), node.first_record)
    await_pool(node, 300)
    last = crowd.start(honest(range(40, 50)), node.first_record)
    crowded = pytest.approx(250 / 300, abs=0.001)
    wait_until(lambda: node.metric("kadgate_pool_largest_prefix_ratio") == crowded, "room for them")
    answers = replies(lab, node)
    print(f"the party has {share(party, answers):.1%} of the places")
    assert max(len(party.keys() & each) for each in answers) <= 2
    far = {each for each in first | last if (int(each, 16) ^ int(node.id, 16)) >> 251}
    assert far <= set().union(*answers)

    assert 0 < node.metric("kadgate_pool_replies_largest_prefix_ratio") < 0.2
    assert "83.3%, 3fff:800::/32" in node.page("/")


@pytest.mark.parametrize("flags", [SERVE, ()], ids=["pool", "table"])
def test_an_address_that_never_answered_is_named_twice_and_draws_few_packets(lab, crowd, flags):
    node, victim = lab.public_host(ipv6=True).bootnode(*flags), lab.public_host()
    victim.nft("table ip t { chain c { type filter hook input priority 0; }; }")
    party, there = {}, f"{victim.ip4}:9000"
    for each in one_machine(1):
        named = [("advertise", each), ("advertise", there), ("listen", "127.0.0.1:0")]
        party |= crowd.start([each], node.first_record, *named, only=LAB[1:])
    assert endpoints(next(iter(party.values())))[0] == there
    crowd.start(honest(range(10)), node.first_record)
    wait_until(lambda: len(node.table()) >= 12)
    assert 1 <= max(len(party.keys() & each) for each in replies(lab, node, 50)) <= 2

    newcomer = lab.public_host()
    victim.nft(f"add rule ip t c ip saddr {newcomer.ip4} counter")
    newcomer.kadgate("lookup", "--bootnodes", node.first_record)
    packets = int(re.findall(r"packets (\d+)", victim.sh("nft list table ip t"))[-1])
    print(f"a newcomer's lookup sends it {packets} packets")
    assert packets <= 18


@pytest.fixture
def poisoned(lab, crowd):
    """The records of 400 honest nodes and of 11 hosts with 10 IDs each, and a crawl of them all."""
    good = crowd.start([f"{12 + n // 200}.{n % 200 + 20}.0.1:9000" for n in range(400)])
    party = crowd.start(many_ids(11, 10))
    nodes = {
        node: {"record": record, "score": 100 if node in party else 10}
        for node, record in (good | party).items()
    }
    (lab.folder / "nodes.json").write_text(json.dumps(nodes))
    return good, party


def test_a_host_gets_one_place_in_a_dns_list_and_among_bootnodes(lab, poisoned):
    good, party = poisoned
    kadgate("key", "new", lab.folder / "key")

    def listed(limit):
        flags = ("--key", lab.folder / "key", "--domain", "nodes.example", "--limit", limit)
        zone = kadgate("dns", "sign", lab.folder / "nodes.json", *flags).stdout
        return {text for text in read_zone(zone).values() if text.startswith("enr:")}

    assert len(listed(200)) == 200 and len(listed(200) & set(party.values())) == 11
    assert listed(510) == {*good.values(), *party.values()}

    def asked_of_the_party(file):
        host = lab.public_host()
        host.nft(
            "table ip t { set asked { type ipv4_addr . inet_service; flags dynamic; };"
            "chain c { type filter hook output priority 0;"
            "ip daddr 13.0.0.0-13.10.0.1 add @asked { ip daddr . udp dport }; }; }"
        )
        node = host.bootnode("--bootnodes", file)
        wait_until(lambda: len(node.table()) >= 32)
        node.process.stop()
        return len(re.findall(r"13\.\d+\.0\.1 \. ", host.sh("nft list set ip t asked")))

    assert 1 <= asked_of_the_party(lab.folder / "nodes.json") <= 11

    history = lab.folder / "history.sqlite"
    flags = joining(good | party, lab)
    monitor = lab.public_host().spawn(paths.KADGATE, "monitor", history, *flags)
    wait_until(lambda: history.exists() and live_in(history) == 510, "the monitor", interval=1)
    monitor.stop()
    query(history, "UPDATE nodes SET live_since = 1 WHERE ip LIKE '13._.%'")
    assert 1 <= asked_of_the_party(history) <= 11


def joining(nodes, lab):
    (lab.folder / "all.txt").write_text("\n".join(nodes.values()))
    return "--bootnodes", lab.folder / "all.txt"


def live_in(history):
    with contextlib.suppress(sqlite3.OperationalError):
        return query(history, "SELECT count(*) FROM nodes WHERE live")[0][0]
