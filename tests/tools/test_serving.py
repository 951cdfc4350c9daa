"""`bootnode --network` and `--serve`: the record, the pool and the pages."""

import contextlib
import shutil
import signal
import sqlite3
import time

import pytest

from tests.support import networks, web
from tests.support.cli import kadgate, kadgate_json
from tests.support.crawls import read_crawl
from tests.support.gates import node_id
from tests.support.networks import decoded, schedule
from tests.support.waiting import wait_until


def served(record, tmp_path):
    """The IDs that a node on 127.0.0.2 hands out. The crawler may ask no other."""
    file = tmp_path / "crawl.ndjson"
    file.unlink(missing_ok=True)
    kadgate("crawl", file, "--bootnodes", record, "--neighbours", "--netrestrict", "127.0.0.2")
    return {id for row in read_crawl(file).values() for id in row.get("neighbours", [])}


def stored_pool(data, tmp_path):
    """From a copy, since the node keeps the database to itself."""
    shutil.rmtree(tmp_path / "copy", ignore_errors=True)
    copy = shutil.copytree(data, tmp_path / "copy") / "nodes.db"
    with contextlib.closing(sqlite3.connect(copy)) as database, contextlib.suppress(sqlite3.Error):
        return {id.hex() for id, in database.execute("SELECT id FROM pool_1")}


def test_the_record_and_the_pool_follow_forks_that_are_seconds_apart(bootnode, tmp_path):
    start = int(time.time()) + 8
    folder = networks.write_consensus(tmp_path / "net", start, electra=0, fulu=4, bpo=8)
    networks.write_execution(folder, osakaTime=start + 4, bpo1Time=start + 8)
    consensus, execution = schedule(folder, layer="consensus"), schedule(folder, layer="execution")
    node = bootnode("--network", folder, "--serve-only", "--listen", "127.0.0.2:0", *web.FLAGS)
    site, record = web.Site(node), node.first_line()
    joins = ("--bootnodes", record)
    follower = node_id(bootnode("--network", folder, "--layer", "el", *joins))
    stuck = [node_id(bootnode("--enr", f"eth2={phase['eth2']}", *joins)) for phase in consensus]
    bootnode("--enr", "eth2=" + "00" * 16, *joins)

    # A slow machine may sleep through a phase of the pool, but the log has every record.
    seen = []

    def last_phase_is_served():
        seen.append(served(record, tmp_path))
        return seen[-1] == {follower, stuck[-1]}

    wait_until(last_phase_is_served, "the last fork's nodes", interval=0.3)
    assert all(each <= {follower, *stuck} for each in seen)
    others = [each - {follower} for each in seen]
    phases = [stuck.index(*each) for each in others if len(each) == 1]
    assert phases == sorted(phases) and len(set(phases)) > 1

    node.wait_for_log("toy is at bpo1 .* no fork is scheduled")
    changes = [line.split()[-1] for line in node.log if "our record is now" in line]
    fields = [decoded(each) for each in (record, *changes)]
    assert [(f["fork_digest"], f["next_fork_digest"], f["fork_hash"]) for f in fields] == [
        (cl["digest"], cl["nfd"], el["hash"]) for cl, el in zip(consensus, execution)
    ]
    metrics = site.metrics()
    assert metrics["kadgate_pool_nodes"] == 4
    assert metrics['kadgate_pool_current_nodes{layer="consensus"}'] == 1
    assert f'fork="bpo1",id="{consensus[-1]["digest"]}"' in site.text("/metrics")
    assert f"bpo1 {execution[-1]['hash']}" in site.text("/")


def test_both_sides_of_a_fork_by_block_are_served_under_either_key(bootnode, tmp_path):
    folder = networks.write_execution(tmp_path / "net", berlinBlock=1000)
    before, after = schedule(folder)
    node = bootnode("--network", folder, "--serve-only", "--listen", "127.0.0.2:0")
    joins = ("--bootnodes", node.first_line())
    bootnode("--enr", "eth=" + networks.eth(after["hash"], 999), *joins)
    entries = [
        "eth=" + before["eth"],
        "eth=" + after["eth"],
        "eth=" + networks.eth(after["hash"], 90_000_000),
        "opel=" + after["eth"],
    ]
    wanted = {node_id(bootnode("--enr", entry, *joins)) for entry in entries}
    wait_until(lambda: served(node.first_line(), tmp_path) == wanted, "the chain's nodes")


def test_the_monitor_gives_a_network_to_a_node_with_opel_alone(bootnode, monitor, tmp_path):
    (phase,) = schedule(networks.write_execution(tmp_path / "net"))
    node = bootnode("--network", tmp_path / "net")
    peer = bootnode("--enr", "opel=" + phase["eth"], "--bootnodes", node.first_line())
    watch = monitor("--bootnodes", node.first_line(), "--bootnodes", peer.first_line())
    watch.wait_for("joined", 2)
    assert watch.stop() == 0
    assert watch.query("SELECT network FROM nodes") == [("eth:" + phase["hash"],)] * 2


def test_each_layer_has_a_record_without_the_others_keys(bootnode, tmp_path):
    folder = networks.write_execution(networks.write_consensus(tmp_path, fulu=0))
    site = web.Site(bootnode("--network", folder, *web.FLAGS))
    for route, keys in {"/enr": "eth eth2 nfd", "/cl-enr": "eth2 nfd", "/el-enr": "eth"}.items():
        (shown,) = kadgate_json("enr", "show", site.text(route))
        assert shown["entries"].keys() & {"eth", "eth2", "nfd"} == set(keys.split())
        kadgate("ping", shown["record"])


def test_sighup_reads_the_folder_again_and_a_bad_one_changes_nothing(bootnode, tmp_path):
    folder = networks.write_consensus(tmp_path / "net")
    (folder / "bootstrap_nodes.yaml").write_text("# None yet.\n")
    node = bootnode("--network", folder, *web.FLAGS)
    site = web.Site(node)
    (folder / "config.yaml").write_text("[")
    node.send_signal(signal.SIGHUP)
    node.wait_for_log("the old schedule stays in force: .*config.yaml")
    assert site.text("/enr").strip() == node.first_line()

    networks.write_consensus(folder, fulu=2**40)
    (folder / "bootstrap_nodes.yaml").write_text(f"- {bootnode().first_line()}\n")
    node.send_signal(signal.SIGHUP)
    wait_until(lambda: site.json("/healthz")["peers"] == 1, "the new bootnode")
    assert decoded(site.text("/enr"))["next_fork_epoch"] == str(2**40)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_filter_chooses_the_pool_and_a_restart_brings_it_back(bootnode, tmp_path, ending):
    data = tmp_path / "data"
    flags = ("--serve", "opstack=10", "--serve-only", "--listen", "127.0.0.2:0", "--datadir", data)
    node = bootnode(*flags)
    joins = ("--bootnodes", node.first_line())
    wanted = {node_id(bootnode("--enr", "opstack=0a00", *joins)) for _ in range(3)}
    bootnode("--enr", "opstack=0b00", *joins)
    wait_until(lambda: served(node.first_line(), tmp_path) == wanted, "the pool")
    wait_until(lambda: stored_pool(data, tmp_path) == wanted, "the pool to be saved")
    node.stop(ending)
    with contextlib.closing(sqlite3.connect(data / "nodes.db")) as database, database:
        database.execute("DELETE FROM peers")
    # At another port, so that nobody calls on it.
    again = bootnode(*flags)
    wait_until(lambda: served(again.first_line(), tmp_path) == wanted, "the stored pool")


@pytest.mark.parametrize(
    "flags, cause",
    [
        (["--serve", "=1"], "--serve: "),
        (["--serve-only"], "needs --network or --serve"),
        (["--layer", "el"], "--layer needs --network"),
        (["--skip-network-bootnodes"], "--skip-network-bootnodes needs --network"),
        (["--network", "net", "--enr", "eth2=00"], "is set by --network"),
        (["--network", "net", "--layer", "both"], "genesis.json"),
    ],
)
def test_flags_that_cannot_be_met_stop_the_start(tmp_path, flags, cause):
    networks.write_consensus(tmp_path / "net")
    done = kadgate("bootnode", "--listen", "127.0.0.1:0", *flags, cwd=tmp_path, status=2)
    assert cause in done.stderr
