"""What `bootnode --http` says of the chain and the peers: on the page, as JSON and in metrics."""

import collections
import datetime
import signal
import time

import pytest

from tests.support import networks, paths, web
from tests.support.gates import LISTEN, node_id
from tests.support.networks import schedule
from tests.support.waiting import wait_until

DAY = 86400
MAINNET_PHASE0 = "b5303f2a"


@pytest.fixture
def folder(tmp_path):
    """Both layers forked a day ago, and fork again in three days and a half."""
    genesis = int(time.time()) - 2 * DAY
    last, coming = DAY, 5 * DAY + DAY // 2 + 1800
    networks.write_consensus(tmp_path / "net", genesis, fulu=last, bpo=coming)
    times = {"osakaTime": genesis + last, "bpo1Time": genesis + coming}
    return networks.write_execution(tmp_path / "net", **times)


def discv4_alone(bootnode, hub, *flags):
    """A peer whose discv5 the hub cannot read."""
    url = networks.decoded(hub.first_line())["enode"]
    return bootnode("--discv4", "--protocol-id", "other5", "--bootnodes", url, *flags)


def test_cards_and_routes_that_do_not_apply_are_left_out(bootnode, folder, tmp_path):
    (tmp_path / "cookie").write_text("secret")
    (tmp_path / "cookie").chmod(0o600)
    common = {"Give to clients", "Node", "discv5 routing table", "Traffic", "Requests"}
    for flags, cards, routes in [
        ((), set(), set()),
        (("--gate", f"erlang:cookie-file={tmp_path}/cookie,{LISTEN}"), {"Gate"}, set()),
        (("--discv4",), {"discv4 routing table"}, {"/discv4-table"}),
        (("--serve", "opstack=10"), {"Pool"}, {"/pool"}),
        (("--network", folder), {"Network: toy", "Pool"}, {"/pool"}),
        (("--topic", "chat"), {"Topics"}, set()),
    ]:
        site = web.Site(bootnode(*flags, *web.FLAGS))
        assert site.cards().keys() == common | cards
        for route in "/pool", "/discv4-table":
            assert site.request(route)[0].status == (200 if route in routes else 404)


def test_the_next_fork_is_given_with_its_time(bootnode, folder):
    site = web.Site(bootnode("--network", folder, *web.FLAGS))
    card, layers = site.cards()["Network: toy"], site.json("/healthz")["chain"]["layers"]
    for shown, (layer, key) in zip(layers, [("consensus", "digest"), ("execution", "hash")]):
        *_, current, coming = schedule(folder, layer=layer)
        when = datetime.datetime.fromtimestamp(coming["time"], datetime.timezone.utc)
        assert (
            f"Current fork | {current['fork']} {current[key]} | Next fork | bpo1 {coming[key]} | "
            f"Due in | 3 d 12 h | At | {when:%Y-%m-%d %H:%M:%S} UTC |"
        ) in card
        assert shown["next_fork"] == {
            "name": "bpo1",
            "id": coming[key],
            "time": coming["time"],
            "epoch": coming.get("epoch"),
            "block": None,
        }
        metric = f'kadgate_next_fork_timestamp_seconds{{layer="{layer}",fork="bpo1"}}'
        assert site.metrics()[metric] == coming["time"]


def test_a_fork_by_block_has_no_time_and_both_its_sides_are_current(bootnode, tmp_path):
    folder = networks.write_execution(tmp_path, grayGlacierBlock=5000)
    hub = bootnode("--network", folder, "--head-block", 10, *web.FLAGS)
    site = web.Site(hub)
    assert "At block | 5,000 |" in site.cards()["Network: " + schedule(folder)[0]["network"]]
    (layer,) = site.json("/healthz")["chain"]["layers"]
    assert (layer["next_fork"]["block"], layer["next_fork"]["time"]) == (5000, None)
    for key, phase in zip(["eth", "opel"], schedule(folder)):
        bootnode("--enr", f"{key}={phase['eth']}", "--bootnodes", hub.first_line())
    wait_until(lambda: site.json("/pool")["total"] == 2, "both sides")
    assert [peer["fork"]["state"] for peer in site.json("/pool")["peers"]] == ["current"] * 2

    unaware = web.Site(bootnode("--network", folder, *web.FLAGS))
    assert "Next fork | none is scheduled |" in "".join(unaware.cards().values())


def test_each_record_and_url_is_offered_once(bootnode, folder):
    def offered(*flags):
        site = web.Site(bootnode(*flags, *web.FLAGS))
        return site, site.cards()["Give to clients"].split(" | ")[1::3]

    site, texts = offered("--network", folder, "--discv4")
    routes = "/enr", "/cl-enr", "/el-enr", "/enode", "/enode-plain"
    assert texts == [site.text(route).strip() for route in routes] and len(set(texts)) == 5
    same_ports = ("--advertise", "127.0.0.1:30303", "--enr", "tcp=int:30303")
    site, texts = offered("--network", folder, "--layer", "el", "--discv4", *same_ports)
    assert texts == [site.text("/enr").strip(), site.text("/enode")]


def test_peers_are_summed_and_listed_by_fork_and_client(bootnode, folder):
    hub = bootnode("--network", folder, *web.FLAGS)
    site = web.Site(hub)
    old, current, coming = schedule(folder, layer="consensus")
    first, osaka, _ = schedule(folder, layer="execution")
    kinds = [
        (f"eth2={current['eth2']}", f"fulu {current['digest']}", "current"),
        (f"eth2={current['eth2']}", f"fulu {current['digest']}", "current"),
        (f"eth={osaka['eth']}", f"osaka {osaka['hash']}", "current"),
        (f"eth2={old['eth2']}", f"electra {old['digest']}", "behind"),
        (f"eth2={coming['eth2']}", f"bpo1 {coming['digest']}", "ahead"),
        (f"eth={networks.eth(first['hash'], 0)}", f"london {first['hash']}", "incompatible"),
        (f"eth2={MAINNET_PHASE0}{'00' * 12}", f"mainnet phase0 {MAINNET_PHASE0}", "other_chain"),
        (f"eth={networks.eth('01020304', 0)}", "eth:01020304", "other_chain"),
    ]
    joins = ("--bootnodes", hub.first_line())
    named = ("--enr", f"client={networks.client('Grandine')}")
    states = {bootnode("--enr", kind[0], *named, *joins).first_line(): kind[2] for kind in kinds}
    plain = bootnode(*joins).first_line()
    wait_until(lambda: len(site.json("/table")["peers"]) == 9 and site.json("/pool")["total"] == 5)
    wait_until(lambda: "List 5 nodes" in (text := site.text("/")) and "List 9 nodes" in text)

    peers = {peer["record"]: peer for peer in site.json("/table")["peers"]}
    assert peers.pop(plain)["fork"] is None
    assert {record: peer["fork"]["state"] for record, peer in peers.items()} == states
    assert {peer["client"] for peer in peers.values()} == {"grandine"}
    cards = site.cards()
    sums, listed = cards["discv5 routing table"].split("List 9 nodes")
    for (label, state), count in collections.Counter(kind[1:] for kind in kinds).items():
        assert f"{label} | {state.replace('_', ' ')} | {count} |" in sums
        assert (label in cards["Pool"]) == (state in ("current", "behind", "ahead"))
    assert "No fork entry | 1 | Clients | grandine | 8 | Not in the ENR | 1 |" in sums
    for record, peer in peers.items():
        assert f"{peer['id']} | {peer['endpoint']} |" in listed and f"{record} | Copy |" in listed


def test_a_fork_is_not_judged_where_the_node_serves_no_such_layer(bootnode, folder):
    for flags, state in ((), "unknown"), (("--network", folder, "--layer", "el"), "other_layer"):
        hub = bootnode(*flags, *web.FLAGS)
        bootnode("--enr", f"eth2={MAINNET_PHASE0}{'00' * 12}", "--bootnodes", hub.first_line())
        (peer,) = wait_until(lambda: web.Site(hub).json("/table")["peers"], "the peer")
        assert peer["fork"] == {
            "layer": "consensus",
            "id": MAINNET_PHASE0,
            "network": "mainnet",
            "name": "phase0",
            "state": state,
        }


def test_only_the_commonest_clients_and_foreign_forks_get_a_row(bootnode):
    hub = bootnode(*web.FLAGS)
    for number in [*range(8), 7]:
        entries = f"eth2={number:08x}{'00' * 12}", f"client={networks.client(f'c{number}')}"
        bootnode("--enr", entries[0], "--enr", entries[1], "--bootnodes", hub.first_line())
    wait_until(lambda: "List 9 nodes" in web.Site(hub).text("/"), "the peers")
    card = web.Site(hub).cards()["discv5 routing table"]
    assert "Forks | eth2:00000007 | 2 |" in card and "00000004 | 1 | Other forks | 2 |" in card
    assert "Clients | c7 | 2 |" in card and "c4 | 1 | Other clients | 2 |" in card


def test_the_page_lists_part_of_a_large_pool_and_the_json_all_of_it(spawn, bootnode, folder):
    entry = "eth2=" + schedule(folder, layer="consensus")[1]["eth2"]
    flags = ("--nodes", 600, "--frozen", "--enr", entry, "--records", folder / "live")
    devnet = spawn(paths.KADGATE, "devnet", *flags)
    flags = ("--network", folder, "--pool-size", 520, "--bootnodes", devnet.first_line())
    site = web.Site(bootnode(*flags, *web.FLAGS))
    wait_until(lambda: site.json("/pool")["total"] == 520, "a full pool", 120, 0.3)

    first = site.json("/pool")
    second = site.json(first["next"])
    assert (len(first["peers"]), len(second["peers"]), second["next"]) == (500, 20, None)
    peers = first["peers"] + second["peers"]
    ids = [peer["id"] for peer in peers]
    assert ids == sorted(set(ids))
    assert {peer["record"] for peer in peers} <= set((folder / "live").read_text().split())
    assert site.json(f"/pool/after/{ids[99]}")["peers"] == peers[100:]
    assert site.json(f"/pool/after/{'f' * 64}") == {"total": 520, "next": None, "peers": []}
    for path in "/pool/", "/pool/after/", "/pool/after/12":
        assert site.request(path)[0].status == 404

    wait_until(lambda: "List the first 100 of 520 nodes" in site.text("/"), "the page")
    card = site.cards()["Pool"]
    assert [id for id in ids if id in card] == ids[:100] and "current | 520 |" in card


def test_the_chains_count_has_discv4s_nodes_and_each_node_once(bootnode, folder):
    hub = bootnode("--network", folder, "--discv4", *web.FLAGS)
    site = web.Site(hub)
    old, osaka, _ = (("--enr", f"eth={at['eth']}") for at in schedule(folder, layer="execution"))
    bootnode(*osaka, "--bootnodes", hub.first_line())
    both = bootnode(*osaka, "--discv4", "--bootnodes", f"{hub.first_line()},{site.text('/enode')}")
    foreign = ("--enr", f"eth={networks.eth('01020304', 0)}")
    alone = [discv4_alone(bootnode, hub, *entry) for entry in (osaka, old, foreign)]

    def records():
        return {peer["record"] for peer in site.json("/discv4-table")["peers"]}

    wait_until(lambda: records() == {peer.first_line() for peer in (both, *alone)}, "the records")
    wait_until(lambda: site.json("/healthz")["discv5"]["peers"] == 2, "discv5's peers")
    wait_until(lambda: site.metrics()["kadgate_pool_nodes"] == 2, "the pool")
    wait_until(lambda: site.metrics()["kadgate_chain_nodes"] == 4, "the chain's count")
    wait_until(lambda: site.json("/healthz")["chain"]["nodes"] == 4, "the same in /healthz")
    metrics, health = site.metrics(), site.json("/healthz")
    assert metrics['kadgate_chain_current_nodes{layer="execution"}'] == 3
    assert metrics['kadgate_pool_current_nodes{layer="execution"}'] == 2
    assert [layer["current_nodes"] for layer in health["chain"]["layers"]] == [0, 3]
    assert (health["peers"], health["chain"]["discv4_only_nodes"]) == (5, 2)
    assert "On this chain | 4 | Met by discv4 alone | 2 |" in site.cards()["Network: toy"]


def test_health_counts_a_peer_that_speaks_discv4_alone(bootnode):
    hub = bootnode("--discv4", *web.FLAGS)
    site, peer = web.Site(hub), discv4_alone(bootnode, hub)
    wait_until(lambda: site.json("/healthz")["peers"] == 1, "the peer")
    health = site.json("/healthz")
    assert (health["discv4"], health["discv5"]["peers"]) == ({"peers": 1, "silent_peers": 0}, 0)
    assert [each["id"] for each in site.json("/discv4-table")["peers"]] == [node_id(peer)]


def test_a_fault_of_the_folder_is_among_the_warnings(bootnode, folder):
    (folder / "genesis.json").write_text('{"name": "toy", "engine": {}, "params": {}}')
    site = web.Site(bootnode("--network", folder, *web.FLAGS))
    (warning,) = site.json("/healthz")["warnings"]
    assert "genesis.json" in warning and warning in site.cards()["Warnings"]


def test_a_warning_is_listed_while_it_holds_and_leaves_the_node_healthy(bootnode):
    silent = bootnode()
    silent.send_signal(signal.SIGSTOP)
    try:
        flags = ("--bootnodes", silent.first_line(), "--request-timeout", "100ms")
        site = web.Site(bootnode(*flags, *web.FLAGS))
        warnings = wait_until(lambda: site.json("/healthz")["warnings"], "a warning")
        assert "bootnode" in warnings[0] and site.json("/healthz")["status"] == "ok"
        assert site.metrics()["kadgate_warnings"] >= 1
        title, text = next(iter(site.cards().items()))
        assert title == "Warnings" and warnings[0] in text
    finally:
        silent.send_signal(signal.SIGCONT)
    wait_until(lambda: site.json("/healthz")["warnings"] == [], "its end")
    wait_until(lambda: "Warnings" not in site.cards(), "its end on the page")
