"""Whatever holds the monitor up is reported, and loses no history."""

import contextlib
import fcntl
import http.client
import json
import os
import re
import shutil
import signal
import socket
import sqlite3
import sys

import pytest

from tests.support import monitors, paths, web
from tests.support.cli import run
from tests.support.crawls import read_crawl, start_devnet
from tests.support.waiting import wait_until

READER = """
import sqlite3, sys
reader = sqlite3.connect(f"file:{sys.argv[1]}?mode=ro", uri=True)
print(reader.execute("BEGIN").execute("SELECT count(*) FROM nodes").fetchone()[0], flush=True)
sys.stdin.read()
"""


def assert_reported(watch, pattern):
    """In the log, in /healthz and on the page."""
    watch.wait_for_log(pattern)
    site = web.Site(watch)
    health = site.json("/healthz")
    assert health["status"] == "degraded" and re.search(pattern, " ".join(health["troubles"]))
    assert re.search(pattern, site.text("/"))


def wait_for_nodes(file, count):
    def stored():
        with contextlib.suppress(sqlite3.OperationalError):  # It has no tables yet.
            return monitors.query(file, "SELECT count(*) FROM nodes") == [(count,)]

    wait_until(stored, f"{count} nodes in the file")


class FullPipe:
    """A program that is started under `enter` finds no room in that descriptor."""

    SIZE = 4096

    def __init__(self, cleanup, folder, descriptor):
        os.mkfifo(path := folder / "pipe")
        self.end = cleanup.enter_context(open(path, "r+b", buffering=0))
        self.size = fcntl.fcntl(self.end, fcntl.F_SETPIPE_SZ, self.SIZE)
        self.end.write(b"\n" * self.size)
        os.set_blocking(self.end.fileno(), False)
        self.enter = ("sh", "-c", f'exec "$@" {descriptor}>"$0"', path)
        self.text = ""

    def lines(self):
        self.text += (self.end.read(self.size) or b"").decode()
        return self.text.strip().splitlines()


def test_events_wait_for_a_reader_while_storing_goes_on(spawn, monitor, cleanup, tmp_path):
    nodes = start_devnet(spawn, 12, tmp_path)
    pipe = FullPipe(cleanup, tmp_path, 1)
    watch = monitor("--bootnodes", tmp_path / "devnet.txt", *web.FLAGS, enter=pipe.enter)
    assert_reported(watch, "Standard output is not being read")
    wait_for_nodes(watch.file, 12)
    wait_until(lambda: watch.query("SELECT 1 FROM crawls"), "a crawl in the file")
    wait_until(lambda: len(pipe.lines()) >= 12, "the events")
    assert {json.loads(line)["id"] for line in pipe.lines()} == set(nodes)
    watch.wait_for_log("all is well again")
    assert watch.stop() == 0


@pytest.mark.parametrize("descriptor, status", [(1, 1), (2, 0)])
def test_sigterm_ends_it_while_nobody_reads(
    descriptor, status, bootnode, monitor, cleanup, tmp_path
):
    pipe = FullPipe(cleanup, tmp_path, descriptor)
    watch = monitor("--bootnodes", bootnode().first_line(), *web.FLAGS, enter=pipe.enter)
    wait_for_nodes(watch.file, 1)
    assert watch.stop() == status
    if descriptor == 1:
        assert "1 of its lines are missing" in watch.log[-1]


def test_a_crawl_goes_on_while_nobody_reads_its_log(spawn, bootnode, cleanup, tmp_path):
    pipe = FullPipe(cleanup, tmp_path, 2)
    file = tmp_path / "a.csv"
    closed = cleanup.enter_context(socket.socket())
    closed.bind(("127.0.0.1", 0))
    node = bootnode("--enr", f"tcp=int:{closed.getsockname()[1]}")
    flags = ("--bootnodes", node.first_line(), "--identify")  # It logs that a name is to come.
    crawl = spawn(*pipe.enter, paths.KADGATE, "crawl", file, *flags)
    assert crawl.wait() == 0
    assert [row["status"] for row in read_crawl(file).values()] == ["answered"]


def test_a_bootnode_goes_on_while_nobody_reads_its_log(spawn, cleanup, tmp_path):
    pipe = FullPipe(cleanup, tmp_path, 2)
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = "%s:%d" % free.getsockname()
    flags = ("--listen", "127.0.0.1:0", "--http", address)
    node = spawn(*pipe.enter, paths.KADGATE, "bootnode", *flags)
    run(paths.KADGATE, "ping", node.first_line())

    def warnings():
        with contextlib.closing(http.client.HTTPConnection(address)) as site:
            site.request("GET", "/healthz")
            return " ".join(json.load(site.getresponse())["warnings"])

    wait_until(lambda: "Standard error is not being read" in warnings(), "the warning")
    wait_until(lambda: "listens on" in " ".join(pipe.lines()), "the log")
    assert node.stop() == 0
    assert "the status page" in pipe.lines()[0] and "stopping, with" in pipe.lines()[-1]


def test_an_output_that_cannot_be_written_is_reported(bootnode, monitor):
    full = ("sh", "-c", 'exec "$@" >/dev/full', "sh")
    watch = monitor("--bootnodes", bootnode().first_line(), *web.FLAGS, enter=full)
    assert_reported(watch, r"Standard output cannot be written \(No space")
    assert watch.stop() == 1


def test_a_reader_that_stays_is_reported(spawn, bootnode, monitor):
    watch = monitor("--bootnodes", bootnode().first_line(), *web.FLAGS)
    watch.wait_for("joined")
    reader = spawn(sys.executable, "-c", READER, watch.file)
    assert_reported(watch, "A reader has left a transaction open")
    since = len(watch.log)
    reader.stop()
    watch.wait_for_log("all is well again", since=since)


def test_a_reader_cannot_fill_the_disk_and_costs_no_change(spawn, bootnode, cleanup, tmp_path):
    if run("unshare", "-Urm", "mount", "-t", "tmpfs", "none", tmp_path, status=None).returncode:
        pytest.skip("no small disk can be mounted here")
    mount = 'mount -t tmpfs -o size=600k none "$0" && echo mounted && exec cat'
    disk = spawn("unshare", "-Urm", "sh", "-c", mount, tmp_path)
    disk.first_line()
    enter = ("nsenter", "-t", disk.pid, "-U", "-m", "--preserve-credentials")
    file, first = tmp_path / "net.sqlite", bootnode().first_line()
    watch = monitors.Monitor(file, "--bootnodes", first, *web.FLAGS, enter=enter)
    cleanup.enter_context(watch).wait_for("joined")
    reader = spawn(*enter, sys.executable, "-c", READER, file)
    assert_reported(watch, "The disk is nearly full, so changes wait")
    bootnode("--bootnodes", first)
    site = web.Site(watch)
    wait_until(lambda: site.metrics()["kadgate_monitor_live_nodes"] == 2, "the second node")
    assert site.metrics()["kadgate_store_healthy"] == 0
    assert os.statvfs(f"/proc/{disk.pid}/root{tmp_path}").f_bavail > 0
    reader.stop()
    assert watch.stop() == 0
    assert run(*enter, sys.executable, "-c", READER, file).stdout == "2\n"


def replace(file):
    monitors.change(other := file.with_name("other"), "CREATE TABLE mine AS SELECT 7")
    other.rename(file)


@pytest.mark.parametrize(
    "take, check",
    [
        (os.unlink, lambda file: None),
        (lambda file: os.unlink(f"{file}-wal"), lambda file: wait_for_nodes(file, 1)),
        (lambda file: file.rename(f"{file}.old"), lambda file: wait_for_nodes(f"{file}.old", 1)),
        (replace, lambda file: monitors.query(file, "SELECT * FROM mine")),
    ],
    ids=["deleted", "without its log", "moved", "replaced"],
)
def test_the_history_goes_on_in_a_copy_when_its_file_is_taken(take, check, bootnode, monitor):
    first = bootnode().first_line()
    watch = monitor("--bootnodes", first, *web.FLAGS)
    watch.wait_for("joined")
    take(watch.file)
    assert_reported(watch, "was deleted, moved or replaced")
    bootnode("--bootnodes", first)
    watch.wait_for("joined", 2)
    assert len(web.Site(watch).json("/nodes.json")["nodes"]) == 2
    assert watch.stop() == 1
    copy = re.search(r"the whole history is now in (.*)$", watch.log[-1])[1]
    monitors.assert_whole(copy)
    assert monitors.query(copy, "SELECT count(*) FROM nodes") == [(2,)]
    check(watch.file)


def test_without_its_folder_the_history_waits_for_a_new_one(bootnode, cleanup, tmp_path):
    (folder := tmp_path / "data").mkdir()
    flags = ("--bootnodes", bootnode().first_line(), *web.FLAGS)
    watch = cleanup.enter_context(monitors.Monitor(folder / "net.sqlite", *flags))
    watch.wait_for("joined")
    watch.send_signal(signal.SIGSTOP)  # Or it could make its copy while the folder is emptied.
    shutil.rmtree(folder)
    watch.send_signal(signal.SIGCONT)
    assert_reported(watch, "no copy can be made: No such file")
    folder.mkdir()
    assert watch.stop() == 1
    (copy,) = folder.glob("net.sqlite.recovered-*[0-9]")
    assert monitors.query(copy, "SELECT count(*) FROM nodes") == [(1,)]


def test_a_file_that_is_emptied_is_reported(bootnode, monitor):
    watch = monitor("--bootnodes", bootnode().first_line(), *web.FLAGS)
    watch.wait_for("joined")
    os.truncate(watch.file, 0)
    assert_reported(watch, "it has been emptied or overwritten")
    assert watch.stop() == 1


def test_a_page_that_is_stuck_is_reported_and_holds_up_no_exit(bootnode, monitor, cleanup):
    watch = monitor("--bootnodes", bootnode().first_line(), *web.FLAGS)
    watch.wait_for("joined")
    site = web.Site(watch)
    os.mkfifo(journal := f"{watch.file}-journal")  # A new reader opens it, and waits for a writer.
    visitor = cleanup.enter_context(socket.create_connection(("127.0.0.1", site.port)))
    visitor.sendall(b"GET /nodes.json HTTP/1.0\r\n\r\n")
    assert_reported(watch, "A read of the history does not return")
    assert site.request("/nodes.json")[0].status == 503
    assert watch.stop() == 0
    os.unlink(journal)
    monitors.assert_whole(watch.file)
    assert monitors.query(watch.file, "SELECT count(*) FROM nodes") == [(1,)]


def test_a_copy_beside_the_file_draws_a_warning_at_the_start(bootnode, cleanup, tmp_path):
    for name in "a.sqlite.recovered-17", "a.sqlite.recovered-17-wal", "b.sqlite.recovered-18":
        (tmp_path / name).touch()
    flags = ("--bootnodes", bootnode().first_line())
    watch = cleanup.enter_context(monitors.Monitor(tmp_path / "a.sqlite", *flags))
    watch.wait_for_log("crawled")
    (warning,) = (line for line in watch.log if "recovered" in line)
    assert re.search(r"warning: .*/a\.sqlite\.recovered-17,", warning)
