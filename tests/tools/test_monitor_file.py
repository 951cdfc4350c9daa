"""The monitor's history outlasts kills, full disks and other files, and stays within bounds."""

import contextlib
import os
import random
import resource
import shutil
import signal
import sqlite3
import time

import pytest

from tests.support import monitors, namespace, paths, web
from tests.support.cli import kadgate, kadgate_json, run
from tests.support.crawls import start_devnet
from tests.support.waiting import wait_until

DAY = 86400


def test_after_a_kill_at_any_moment_it_resumes_and_has_lost_no_event(spawn, monitor, tmp_path):
    entry = next(iter(start_devnet(spawn, 150, tmp_path).values()))
    pauses, told = random.Random(1), []
    for attempt in range(12):
        watch = monitor("--bootnodes", entry, "--rate", 100)
        if attempt == 2:  # On a slow machine, every kill could come before the first event.
            watch.wait_for("joined")
        time.sleep(pauses.random() * 0.1 * attempt)
        watch.stop(signal.SIGKILL)
        told += watch.ids("joined")
        if watch.file.exists():
            monitors.change(watch.file, "SELECT 1 FROM sqlite_master")  # Recovers, as any writer.
            monitors.assert_whole(watch.file)
    watch = monitor("--bootnodes", entry)
    watch.wait_for_crawls()
    watch.stop()
    told += watch.ids("joined")
    assert len(told) == len(set(told))
    assert watch.query("SELECT count(*), count(ended) FROM spells") == [(150, 0)]

    again = monitor()
    again.wait_for_log("crawled 150 records .* 150 answered")
    assert again.stop() == 0 and again.output == []


def limit_files(process, size):
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_changes_wait_while_the_file_cannot_grow(bootnode, monitor):
    first = bootnode()
    watch = monitor("--bootnodes", first.first_line(), *web.FLAGS)
    site = web.Site(watch)
    watch.wait_for("joined")
    limit_files(watch, 1)
    watch.wait_for_log("Changes wait in memory .*net.sqlite")
    bootnode("--bootnodes", first.first_line())
    wait_until(lambda: site.metrics()["kadgate_monitor_live_nodes"] == 2, "the second node")
    assert site.metrics()["kadgate_store_healthy"] == 0
    assert len(watch.output) == 1 and watch.query("SELECT count(*) FROM nodes") == [(1,)]

    limit_files(watch, resource.RLIM_INFINITY)
    watch.wait_for("joined", 2)
    watch.wait_for_log("all is well again")
    since = len(watch.log)
    limit_files(watch, 1)
    watch.wait_for_log("Changes wait in memory", since=since)
    assert watch.stop() == 1
    assert "changes are not stored, and all before them are" in watch.log[-1]
    monitors.assert_whole(watch.file)
    assert watch.query("SELECT count(*) FROM nodes WHERE live") == [(2,)]


def test_a_reader_in_mid_query_holds_nothing_up_and_a_second_monitor_is_refused(bootnode, monitor):
    first = bootnode()
    watch = monitor("--bootnodes", first.first_line())
    watch.wait_for("joined")
    with contextlib.closing(sqlite3.connect(watch.file)) as reader:
        reader.execute("BEGIN").execute("SELECT * FROM nodes")
        bootnode("--bootnodes", first.first_line())
        watch.wait_for("joined", 2)
    assert "another monitor" in kadgate("monitor", watch.file, status=1).stderr


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda file: file.write_text("x"), "not an SQLite file"),
        (lambda file: monitors.change(file, "CREATE TABLE mine (a)"), "not one that"),
        (lambda file: shutil.copy(paths.SOURCE / "tests/io/store/format-1.db", file), "not one"),
        (
            lambda file: monitors.change(
                file, "PRAGMA application_id = 0x6b676d6e; PRAGMA user_version = 2"
            ),
            "it has format 2",
        ),
    ],
)
def test_any_other_file_is_refused_untouched(make, cause, tmp_path):
    file = tmp_path / "net.sqlite"
    make(file)
    before = file.read_bytes()
    assert cause in kadgate("monitor", file, status=2).stderr
    assert file.read_bytes() == before


def test_a_file_of_format_1_opens_whole(monitor, tmp_path):
    file = tmp_path / "net.sqlite"
    monitors.change(file, (paths.SOURCE / "tests/tools/monitor-1.sql").read_text())
    tables = ("nodes", "spells", "records", "agents", "crawls")
    before = [monitors.query(file, f"SELECT * FROM {table}") for table in tables]
    assert all(before) and len(kadgate_json("enr", "show", file)) == 2
    watch = monitor(*web.FLAGS, "--netrestrict", "127.255.0.0/16")  # So that none is dialled.
    assert web.Site(watch).json("/summary.json")["nodes"] == 2
    watch.wait_for_crawls(3)
    assert watch.stop() == 0
    assert [monitors.query(file, f"SELECT * FROM {table}") for table in tables] == before


def test_a_spoiled_row_is_named_and_mended_and_a_users_table_stays(bootnode, monitor):
    entry = ("--bootnodes", bootnode().first_line())
    watch = monitor(*entry)
    watch.wait_for("joined")
    watch.stop()
    monitors.change(watch.file, "UPDATE nodes SET record = 'x'; CREATE TABLE mine AS SELECT 7")
    watch = monitor(*entry)
    watch.wait_for_log("the record of node [0-9a-f]{64} is")
    watch.wait_for("joined")
    monitors.assert_whole(watch.file)
    assert watch.query("SELECT * FROM mine") == [(7,)]


def test_old_history_is_thinned_by_days_of_watching(bootnode, monitor):
    watch = monitor("--bootnodes", bootnode().first_line())
    (node,) = [event["id"] for event in watch.wait_for("joined")]
    watch.stop()
    # Ten days of watching, long ago.
    start = 1000 * DAY
    series = "WITH RECURSIVE n(i) AS (VALUES(0) UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {}) "
    monitors.change(
        watch.file,
        f"""
        {series.format(10 * 1440)} INSERT INTO samples SELECT {start} + 60 * i, 5, 1, 2 FROM n;
        DELETE FROM records; DELETE FROM spells;
        {series.format(600)} INSERT INTO spells SELECT '{node}', i, {start + 9 * DAY} FROM n;
        {series.format(10)} INSERT INTO records SELECT '{node}', {start} + i * {DAY}, i, '' FROM n;
        {series.format(10)}
        INSERT INTO nodes (id, record, seq, ip, port, live, first_seen, last_seen)
            SELECT 'gone' || i, '', 1, '', 1, 0, 0, {start} + i * {DAY} FROM n;
        INSERT INTO agents SELECT id, 0, 'x' FROM nodes;
        INSERT INTO spells SELECT id, 0, iif(live, NULL, last_seen) FROM nodes;""",
    )
    (today,) = watch.query(f"SELECT count(DISTINCT time / {DAY}) - 10 FROM samples")[0]
    watch = monitor("--keep-days", 2 + today)
    wait_until(lambda: watch.query("SELECT count(*) FROM nodes") != [(11,)], "the thinning")
    kept = [("gone7",), ("gone8",), ("gone9",)]
    for table in "nodes", "spells", "agents":
        assert watch.query(f"SELECT id FROM {table} WHERE id != ? ORDER BY id", node) == kept
    assert watch.query("SELECT count(*), count(ended) FROM spells WHERE id = ?", node) == [
        (500, 499)
    ]
    assert watch.query("SELECT seq FROM records") == [(6,), (7,), (8,), (9,)]
    old = "SELECT count(*), avg(live), sum(joins), sum(departures) FROM samples WHERE time < ?"
    assert watch.query(old, start + 10 * DAY) == [(7 + 3 * 24, 5, 14400, 28800)]


@pytest.mark.parametrize(
    "end, missing",
    [(signal.SIGTERM, ["-shm"]), (signal.SIGTERM, ["-shm", "-wal"]), (signal.SIGKILL, ["-shm"])],
)
def test_whoever_may_only_read_needs_no_shm_and_makes_none(
    end, missing, bootnode, cleanup, tmp_path
):
    (folder := tmp_path / "a%41#b").mkdir()
    record, file = bootnode().first_line(), folder / "net.sqlite"
    watch = cleanup.enter_context(monitors.Monitor(file, "--bootnodes", record))
    watch.wait_for("joined")
    watch.stop(end)  # After a kill, the node is only in the -wal.
    for suffix in missing:
        os.unlink(f"{file}{suffix}")
    before = {each: each.read_bytes() for each in folder.iterdir()}
    for each in before:
        each.chmod(0o444)
    cleanup.callback(folder.chmod, 0o755)
    # Root gives up its right to write anywhere.
    user = ("unshare", "-U") if os.geteuid() == 0 and namespace.is_private() else ()
    for mode in 0o555, 0o755:
        folder.chmod(mode)
        assert record in run(*user, paths.KADGATE, "lookup", "--bootnodes", file).stdout
        assert {each: each.read_bytes() for each in folder.iterdir()} == before


def test_samples_from_a_clock_that_ran_ahead_cost_no_others(bootnode, monitor):
    watch = monitor("--bootnodes", bootnode().first_line())
    watch.wait_for("joined")
    watch.stop()
    now = int(time.time())
    recent = [now - 60 * minutes for minutes in range(200, 5, -1)]
    times = [*recent, *(now + days * DAY for days in (400, 401, 402))]
    monitors.change(
        watch.file,
        f"INSERT INTO samples VALUES {', '.join(f'({each}, 1, 0, 0)' for each in times)};"
        "INSERT INTO crawls VALUES (0, 0, 0), (0, 0, 0);"
        "INSERT INTO samples VALUES (0, 1, 0, 0), (86400, 1, 0, 0), (172800, 1, 0, 0)",
    )
    watch = monitor("--keep-days", 2, *web.FLAGS)
    wait_until(lambda: not watch.query("SELECT 1 FROM crawls WHERE ended = 0"), "the thinning")
    kept = watch.query("SELECT time FROM samples WHERE time BETWEEN ? AND ?", recent[0], recent[-1])
    assert kept == [(each,) for each in recent]
    day = web.Site(watch).json("/summary.json")["history"]["day"]
    assert day["step"] <= 300 and day["points"][-1]["time"] <= time.time()
