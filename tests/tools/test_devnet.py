"""`kadgate devnet` as a network to measure against, and `lookup` as what measures."""

import contextlib
import re

import pytest

from tests.support import paths, web
from tests.support.cli import kadgate, kadgate_json
from tests.support.process import Process
from tests.support.waiting import wait_until


@pytest.fixture
def devnet(tmp_path):
    """Starts one, and returns its live nodes, which are also in live.txt."""
    with contextlib.ExitStack() as running:

        def start(*flags):
            file = tmp_path / "live.txt"
            network = Process(paths.KADGATE, "devnet", "--records", file, *flags)
            running.enter_context(network).first_line()
            return kadgate_json("enr", "show", file)

        yield start


def measure(nodes, folder, *flags):
    through = "--bootnodes", nodes[0]["record"], "--truth", folder / "live.txt"
    return kadgate_json("lookup", *through, *flags)[0]


def test_it_is_settled_as_soon_as_it_serves(devnet, tmp_path):
    summary = measure(devnet("--nodes", 500), tmp_path, "--repeat", 10)
    assert summary["exact"] >= 9 and summary["found_share"] > 0.99


def test_the_dead_are_listed_and_never_answer(devnet, tmp_path):
    live = devnet("--nodes", 40, "--dead", "25%", "--frozen")
    assert len(live) == 30
    flags = "--bootnodes", live[0]["record"], "--request-timeout", "200ms"
    [crawl] = kadgate_json("crawl", tmp_path / "all.ndjson", *flags)
    assert (crawl["answered"], crawl["silent"]) == (30, 10)


def test_a_round_trip_takes_at_least_rtt(devnet):
    [node] = devnet("--nodes", 1, "--rtt", "150ms", "--jitter", "10ms")
    assert kadgate_json("ping", node["record"])[0]["rtt_ms"] >= 150


def test_loss_loses_packets(devnet):
    [node] = devnet("--nodes", 1, "--loss", "0.999")
    kadgate("ping", node["record"], "--request-timeout", "100ms", status=1)


def test_a_seed_gives_the_same_nodes(devnet):
    first, again, other = ([n["id"] for n in devnet("--seed", seed)] for seed in (1, 1, 2))
    assert first == again and not set(first) & set(other)


def test_entries_go_to_all_nodes_or_to_some(devnet):
    nodes = devnet("--nodes", 20, "--enr", "a=01", "--enr-for", "0.25:a=02")
    assert sorted(node["entries"]["a"] for node in nodes) == ["01"] * 15 + ["02"] * 5


def test_only_a_frozen_network_forgets_its_visitors(devnet, bootnode):
    def visited(*flags):
        [node] = devnet("--nodes", 1, *flags)
        site = web.Site(bootnode("--bootnodes", node["record"], *web.FLAGS))
        wait_until(lambda: site.metrics()["kadgate_table_peers"] == 1)
        return node["record"]

    # The frozen one is visited first, so it has had as long as the other to list its visitor.
    frozen, ordinary = visited("--frozen"), visited()
    wait_until(lambda: len(kadgate_json("lookup", "--bootnodes", ordinary)) == 2)
    assert [node["record"] for node in kadgate_json("lookup", "--bootnodes", frozen)] == [frozen]


@pytest.mark.parametrize(
    "flags, cause",
    [
        (("--rtt", "50"), "with its unit"),
        (("--jitter", "-1ms"), "--jitter"),
        (("--loss", "5"), "0.05 or 5%"),
        (("--dead", "1"), "--dead"),
        (("--dead", "nan"), "--dead"),
        (("--enr-for", "a=01"), "--enr-for"),
        (("--frozen", "--gate", "erlang:cookie-file=none"), "--frozen"),
    ],
)
def test_a_bad_flag_is_named(flags, cause):
    assert cause in kadgate("devnet", *flags, status=2).stderr


def test_a_lookup_that_misses_a_node_of_the_truth_is_not_exact(devnet, tmp_path):
    nodes = devnet("--nodes", 9)
    kadgate("key", "new", tmp_path / "key")
    with open(tmp_path / "live.txt", "a") as truth:
        truth.write(kadgate("enr", "new", "--key", tmp_path / "key").stdout)
    summary = measure(nodes, tmp_path, "--repeat", 2)
    assert summary["exact"] == 0 and summary["found_share"] == pytest.approx(0.9)


def test_a_damaged_truth_is_refused(devnet, tmp_path):
    nodes = devnet()
    (tmp_path / "cut").write_text((tmp_path / "live.txt").read_text()[:-20])
    done = kadgate(
        "lookup", "--bootnodes", nodes[0]["record"], "--truth", tmp_path / "cut", status=2
    )
    assert "cut:16" in done.stderr


def test_the_report_draws_every_lookup_and_one_timeline(devnet, tmp_path):
    report = tmp_path / "lookups.html"
    measure(devnet("--nodes", 100, "--dead", 0.3), tmp_path, "--repeat", 7, "--report", report)
    page = report.read_text()
    assert sum(map(int, re.findall(r"<title>(\d+) from", page))) == 7
    assert page.count('<g class="result">') >= 16 and '<g class="silent">' in page
