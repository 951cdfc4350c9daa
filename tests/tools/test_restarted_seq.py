"""A crawl file and a history take the record of a node whose `seq` has started over."""

import pytest

from tests.support import monitors
from tests.support.cli import kadgate, kadgate_json
from tests.support.crawls import read_crawl
from tests.support.networks import url_parts
from tests.support.waiting import wait_until


@pytest.fixture(params=[1000, 0], ids=["lower", "equal"])
def records(request, bootnode, tmp_path):
    """A record that a running node had before, and the one that it has now."""
    key = tmp_path / "key"
    kadgate("key", "new", key)
    now = bootnode("--key", key, "--enr", "client=text:new").first_line()
    seq = kadgate_json("enr", "show", now)[0]["seq"] + request.param
    address = "127.0.0.1:" + url_parts(now)["port"]
    (before,) = kadgate_json("enr", "new", "--key", key, "--advertise", address, "--seq", seq)
    return before["record"], now


def test_in_a_crawl_file(records, tmp_path):
    before, now = records
    file = tmp_path / "a.csv"
    file.write_text(f"record\n{before}\n")
    kadgate("crawl", file)
    assert [row["record"] for row in read_crawl(file).values()] == [now]


def test_in_the_history(records, monitor):
    before, now = records
    watch = monitor("--bootnodes", now)
    watch.wait_for("joined")
    assert watch.stop() == 0
    monitors.change(
        watch.file,
        f"UPDATE nodes SET record = '{before}', client = NULL;"
        f"UPDATE records SET record = '{before}'",
    )
    watch = monitor()
    wait_until(lambda: watch.query("SELECT record, client FROM nodes") == [(now, "new")], "it")
    assert watch.query("SELECT record FROM records ORDER BY rowid") == [(before,), (now,)]
