"""The monitor where users run it, watching a geth, a sigp and a kadgate."""

import errno
import os
import sys

import pytest

from tests.lab import places
from tests.support import monitors
from tests.support.cli import run
from tests.support.waiting import wait_until


@pytest.mark.parametrize("place", [places.symmetric_nat, places.ipv6_alone])
def test_it_sits_out_the_loss_of_its_line_and_then_sees_who_has_gone(lab, world, monitor, place):
    host = place(lab)
    watch = monitor("--bootnodes", world.kadgate.record, enter=host.enter, env=host.env)
    assert {event["id"] for event in watch.wait_for("joined", 3)} == world.ids
    host.nft("table inet cut { chain c { type filter hook output priority 0; drop; }; }")
    watch.wait_for_log("taken for our own outage")
    world.sigp.stop()
    watch.wait_for_crawls(2)
    assert watch.events("left") == []
    host.nft("delete table inet cut")
    watch.wait_for("left")
    watch.wait_for_crawls()
    assert watch.ids("left") == [world.sigp.id]


def test_it_sits_out_a_full_disk(lab, world, spawn, cleanup, tmp_path):
    host = lab.public_host()
    (disk := tmp_path / "disk").mkdir()
    script = f"mount -t tmpfs -o size=4m none {disk}; echo ready; exec cat"
    holder = spawn(*host.enter, "unshare", "--mount", "sh", "-ec", script)
    holder.first_line()
    enter = ("nsenter", "--target", holder.pid, "--net", "--mount")
    file, filler = disk / "net.sqlite", f"/proc/{holder.pid}/root{disk}/filler"
    flags = ("--bootnodes", world.kadgate.record)
    watch = cleanup.enter_context(monitors.Monitor(file, *flags, enter=enter, env=host.env))
    watch.wait_for("joined", 3)

    def fill_beside_an_empty_log():
        """Commits that fit into the blocks which the log already has would need no room."""
        empty = "import sqlite3, sys; sqlite3.connect(sys.argv[1]).execute(sys.argv[2]).fetchall()"
        run("rm", "-f", filler)
        run(*enter, sys.executable, "-c", empty, file, "PRAGMA wal_checkpoint(TRUNCATE)")
        with pytest.raises(OSError) as full, open(filler, "wb", buffering=0) as stream:
            for _ in range(2000):
                stream.write(bytes(4096))
        assert full.value.errno == errno.ENOSPC
        return os.path.getsize(f"/proc/{holder.pid}/root{file}-wal") == 0

    wait_until(fill_beside_an_empty_log, "a full disk")
    world.sigp.stop()
    wait_until(lambda: any("2 nodes are live" in line for line in watch.log), "the departure")
    run("rm", filler)
    assert [event["id"] for event in watch.wait_for("left")] == [world.sigp.id]
    assert any("disk is full" in line for line in watch.log)
    assert watch.stop() == 0
    run(*enter, "cp", file, tmp_path)
    monitors.assert_whole(tmp_path / file.name)
    assert monitors.query(tmp_path / file.name, "SELECT sum(live) FROM nodes") == [(2,)]
