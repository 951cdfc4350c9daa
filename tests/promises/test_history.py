"""The monitor's history keeps its format, in both directions."""

import contextlib
import os
import signal
import sqlite3
import time

import pytest

from tests.promises.compare import layout, without
from tests.promises.release import TODAY, since
from tests.promises.watching import Watch, has_a_name
from tests.support import monitors
from tests.support.cli import run
from tests.support.gates import node_id

pytestmark = since(2)

TIMES = {"first_seen", "last_seen", "live_since", "named", "began", "ended", "seen", "time"}
MEASURED = {"rtt_ms", "entries_sampled", "entries_dead"}
DENEB = {"name": "mainnet deneb, eth2:6a95a1a9", "next_fork": "epoch 364032", "count": 1}
NODE_TABLES = ["nodes", "spells", "records", "agents"]


def rows(file, table, order="id, rowid"):
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.row_factory = sqlite3.Row
        return [dict(row) for row in database.execute(f"SELECT * FROM {table} ORDER BY {order}")]


@pytest.fixture
def record_history(spawn, surveyed):
    """Has each of {FILE: PROGRAM} see one node stay and one leave, and returns their summaries."""

    def record(programs):
        leaves = spawn(TODAY, "devnet", "--nodes", 1, "--rtt", "20ms")
        flags = (*surveyed.start, *surveyed.flags, "--bootnodes", leaves.first_line())
        watches = [Watch(spawn, program, file, *flags) for file, program in programs.items()]
        for watch in watches:
            watch.summary(lambda summary: has_a_name(summary) and summary["nodes"] == 2)
        leaves.stop()
        summaries = [watch.summary(lambda each: each["survey"]["live"] == 1) for watch in watches]
        assert [watch.process.stop() for watch in watches] == [0] * len(watches)
        return node_id(leaves), summaries

    return record


def test_both_write_the_same_of_one_network(release, record_history):
    """Users query the file, so each column must also keep its meaning and its unit."""
    began = time.time()
    gone, _ = record_history({"old.sqlite": release.program, "new.sqlite": TODAY})
    # An index that is not unique changes nothing for a release that does not know it.
    assert layout("new.sqlite") >= layout("old.sqlite")
    added = layout("new.sqlite") - layout("old.sqlite")
    assert all(str(each).startswith("CREATE INDEX ") for each in added), added

    def comparable(row):
        times = {key: began - 2 <= row[key] <= time.time() for key in TIMES if row.get(key)}
        assert all(times.values()), row
        return {**row, **times, **{key: type(row[key]) for key in MEASURED & set(row)}}

    for table in NODE_TABLES:
        old, new = ([*map(comparable, rows(file, table))] for file in ("old.sqlite", "new.sqlite"))
        assert old and new == old
    for file in "old.sqlite", "new.sqlite":
        crawls = [*map(comparable, rows(file, "crawls", "rowid"))]
        samples = [*map(comparable, rows(file, "samples", "time"))]
        (delay,) = [row["rtt_ms"] for row in rows(file, "nodes") if row["id"] == gone]
        assert 10 < delay < 10_000, "its 20 ms are in another unit"
        assert crawls[0] == {"ended": True, "found": 2, "answered": 2}
        assert samples[-1]["live"] == 1 and sum(each["departures"] for each in samples) == 1


def test_a_monitor_goes_on_from_the_others_file(spawn, surveyed, record_history, writer, reader):
    gone, (summary,) = record_history({"net.sqlite": writer})
    before = {table: rows("net.sqlite", table) for table in NODE_TABLES}
    crawls = rows("net.sqlite", "crawls", "rowid")
    assert {row["id"]: row["live"] for row in before["nodes"]} == {surveyed.id: 1, gone: 0}
    assert run(reader, "lookup", "--bootnodes", "net.sqlite", "--json").stdout.count(surveyed.id)

    # With no bootnode, --identify or --geo, all that it shows is from the file.
    watch = Watch(spawn, reader, "net.sqlite")
    resumed = watch.summary(lambda each: each["last_crawl"]["time"] > crawls[-1]["ended"])
    assert watch.process.stop() == 0 and watch.events() == []
    for part in "live", "clients", "versions", "countries", "operators":
        assert resumed["survey"][part] == summary["survey"][part]
    # The node is behind the fork that it announces, and release 2 wrongly counts it as ready.
    for program, shown in (writer, summary), (reader, resumed):
        (network,) = shown["survey"]["networks"]
        assert without({"ready"}, network) == DENEB
        assert program != TODAY or network["ready"] == 0
    assert resumed["nodes"] == 2
    assert sum(point["left"] for point in resumed["history"]["all"]["points"]) == 1
    assert rows("net.sqlite", "crawls", "rowid")[:len(crawls)] == crawls
    moving = MEASURED | {"last_seen"}
    for table in NODE_TABLES:
        after = [without(moving, row) for row in rows("net.sqlite", table)]
        assert after == [without(moving, row) for row in before[table]]


def test_a_killed_monitors_history_opens_whole(spawn, surveyed, release):
    """What it had stored is still in the -wal, and a copy may well lack the -shm."""
    watch = Watch(spawn, release.program, "net.sqlite", *surveyed.start, *surveyed.flags)
    summary = watch.summary(has_a_name)
    watch.process.stop(signal.SIGKILL)
    os.unlink("net.sqlite-shm")
    assert surveyed.record in run(TODAY, "enr", "show", "net.sqlite", "--json").stdout
    watch = Watch(spawn, TODAY, "net.sqlite")
    resumed = watch.summary(lambda each: each["last_crawl"]["time"] > summary["time"])
    assert watch.process.stop() == 0 and watch.events() == []
    for part in "live", "clients", "versions", "countries", "operators":
        assert resumed["survey"][part] == summary["survey"][part]
    monitors.assert_whole("net.sqlite")
