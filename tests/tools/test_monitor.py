"""`kadgate monitor`: its events, its pages, and who else reads its file."""

import datetime
import re
import signal

import pytest

from tests.support import gates, monitors, paths, web
from tests.support.cli import kadgate, kadgate_json
from tests.support.crawls import start_devnet
from tests.support.waiting import wait_until


def test_a_node_joins_is_updated_leaves_and_returns(bootnode, monitor, tmp_path):
    first = bootnode()
    watch = monitor("--bootnodes", first.first_line())
    watch.wait_for("joined")
    watch.wait_for_crawls()
    flags = ("--datadir", tmp_path / "second", "--bootnodes", first.first_line())
    second = bootnode(*flags)
    joined = watch.wait_for("joined", 2)[1]
    assert (joined["id"], joined["record"]) == (gates.node_id(second), second.first_line())
    assert datetime.datetime.fromisoformat(joined["time"]).utcoffset() == datetime.timedelta()

    flags += ("--listen", joined["address"])
    second.stop()
    (left,) = watch.wait_for("left")
    assert left["id"] == joined["id"] and left["last_seen"] < left["time"]
    second = bootnode(*flags)
    watch.wait_for("joined", 3)
    second.send_signal(signal.SIGSTOP)
    second.stop(signal.SIGKILL)
    second = bootnode(*flags, "--enr", "client=text:Mine")
    wait_until(lambda: second.first_line() in watch.output[-1], "the new record")

    assert watch.stop() == 0
    monitors.assert_whole(watch.file)
    node = joined["id"]
    assert watch.query("SELECT live, client FROM nodes WHERE id = ?", node) == [(1, "mine")]
    records = watch.query("SELECT record FROM records WHERE id = ?", node)
    assert records == [(joined["record"],), (second.first_line(),)]
    spells = watch.query("SELECT count(*), count(ended) FROM spells WHERE id = ?", node)
    assert spells == [(watch.ids("joined").count(node), len(watch.events("left")))]
    churn = watch.query("SELECT sum(joins), sum(departures) FROM samples")
    assert churn == [(len(watch.events("joined")) - 1, len(watch.events("left")))]


def test_a_record_that_changes_in_place_is_an_update(bootnode, monitor, tmp_path):
    flags = ("--datadir", tmp_path / "node")
    node = bootnode(*flags)
    watch = monitor("--bootnodes", node.first_line())
    (joined,) = watch.wait_for("joined")
    node.stop()
    node = bootnode(*flags, "--listen", joined["address"], "--enr", "a=01")
    assert [event["record"] for event in watch.wait_for("updated")] == [node.first_line()]


def test_silence_from_everyone_is_our_own_outage(spawn, monitor):
    devnet = spawn(paths.KADGATE, "devnet", "--nodes", 8)
    watch = monitor("--bootnodes", devnet.first_line(), *web.FLAGS)
    site = web.Site(watch)
    watch.wait_for("joined", 8)
    devnet.send_signal(signal.SIGSTOP)
    try:
        watch.wait_for_log("taken for our own outage")
        assert site.json("/healthz")["status"] == "degraded"
        watch.wait_for_crawls(2)
        ((age,),) = watch.query("SELECT unixepoch() - max(time) FROM samples")
        assert age > 2, "there are no samples of an outage"
    finally:
        devnet.send_signal(signal.SIGCONT)
    watch.wait_for_log("all is well again")
    watch.wait_for_crawls()
    assert len(watch.output) == 8


def test_a_rate_too_low_for_the_interval_is_reported(spawn, monitor, tmp_path):
    start_devnet(spawn, 40, tmp_path)
    watch = monitor("--bootnodes", tmp_path / "devnet.txt")
    watch.wait_for("joined", 40)
    watch.stop()
    # It resumes with forty checks due each second, and has room for two.
    watch = monitor("--rate", 2, *web.FLAGS)
    watch.wait_for_log("Checks are late by more than --interval")
    site = web.Site(watch)
    health = site.json("/healthz")
    assert health["status"] == "degraded"
    assert any("Checks are late" in trouble for trouble in health["troubles"])
    assert site.metrics()["kadgate_monitor_lag_seconds"] > 1


def test_it_works_through_a_gate(bootnode, monitor, tmp_path):
    cookie = tmp_path / "cookie"
    cookie.write_text("secret")
    cookie.chmod(0o600)
    gate = ("--gate", f"erlang:cookie-file={cookie},{gates.LISTEN}")
    first, outsider = bootnode(*gate, "--private"), bootnode()
    second = bootnode(*gate, "--private", "--bootnodes", first.first_line())
    watch = monitor(*gate, "--bootnodes", f"{first.first_line()},{outsider.first_line()}")
    watch.wait_for("joined", 2)
    second.stop()
    watch.wait_for("left")
    assert watch.ids("joined") == [gates.node_id(first), gates.node_id(second)]
    assert watch.ids("left") == [gates.node_id(second)]


def test_the_page_and_the_metrics_show_the_network(spawn, monitor, tmp_path):
    start_devnet(spawn, 30, tmp_path)
    watch = monitor("--bootnodes", tmp_path / "devnet.txt", *web.FLAGS)
    site = web.Site(watch)
    wait_until(lambda: site.metrics().get("kadgate_monitor_last_crawl_records") == 30, "a crawl")
    metrics, summary = site.metrics(), site.json("/summary.json")
    assert metrics["kadgate_monitor_live_nodes"] == summary["survey"]["live"] == 30
    assert metrics['kadgate_monitor_events_total{event="joined"}'] == 30
    assert metrics['kadgate_monitor_signs{kind="host"}'] == 1
    assert [sign["subject"] for sign in summary["survey"]["signs"]] == ["127.0.0.1"]
    assert summary["history"]["day"]["points"][-1]["live"] > 0
    response, page = site.request("/")
    assert "30 IDs are on the host" in page and "http" not in page
    assert "default-src 'none'" in response.getheader("Content-Security-Policy")
    assert site.request("/other")[0].status == 404


def test_other_commands_read_the_live_nodes_the_steadiest_first(spawn, monitor, tmp_path):
    records = start_devnet(spawn, 6, tmp_path)
    watch = monitor("--bootnodes", tmp_path / "devnet.txt")
    watch.wait_for("joined", 6)
    assert len(kadgate_json("lookup", "--bootnodes", watch.file)) == 6
    watch.stop()
    gone, *ids = records
    for age, node in enumerate(ids):
        monitors.change(watch.file, f"UPDATE nodes SET live_since = {99 - age} WHERE id = '{node}'")
    monitors.change(watch.file, f"UPDATE nodes SET live = 0, live_since = NULL WHERE id = '{gone}'")

    assert [node["id"] for node in kadgate_json("enr", "show", watch.file)] == [*ids[::-1], gone]
    kadgate("key", "new", tmp_path / "key")
    flags = ("--key", tmp_path / "key", "--domain", "nodes.example.org", "--limit", 2)
    zone = kadgate("dns", "sign", watch.file, *flags).stdout.replace('" "', "")
    assert set(re.findall(r"enr:[\w-]+", zone)) == {records[node] for node in ids[-2:]}


def test_the_manuals_queries_give_rows(bootnode, monitor):
    node = bootnode()
    watch = monitor("--bootnodes", node.first_line())
    watch.wait_for("joined")
    watch.stop()
    monitors.change(
        watch.file,
        """UPDATE nodes SET client = 'geth', version = '1.0', asn = 64496, network = 'eth:00';
        INSERT INTO agents SELECT id, last_seen, 'Geth/v0.9' FROM nodes;
        INSERT INTO agents SELECT id, last_seen, 'Geth/v1.0' FROM nodes;""",
    )
    manual = (paths.SOURCE / "docs/monitoring.md").read_text()
    queries = re.findall(r"^SELECT.*?;$", manual, re.S | re.M)
    assert len(queries) == 5
    for sql in queries:
        assert watch.query(sql), sql
    for (table,) in watch.query("SELECT name FROM sqlite_master WHERE type = 'table'"):
        for (column,) in watch.query("SELECT name FROM pragma_table_info(?)", table):
            assert f"`{column}`" in manual and f"`{table}`" in manual


@pytest.mark.parametrize(
    "flags, cause",
    [
        (("net.sqlite",), "name one with --bootnodes"),
        (("net.sqlite", "--interval", "10ms"), "from 1s to 24h"),
        (("nodes.json",), "end the name in .sqlite"),
        (("net.sqlite", "--bootnodes=", "--geo", "absent.mmdb"), "absent.mmdb"),
    ],
)
def test_bad_flags_are_named_and_leave_no_file(flags, cause, tmp_path):
    assert cause in kadgate("monitor", *flags, cwd=tmp_path, status=2).stderr
    assert list(tmp_path.iterdir()) == []
