"""Revocations, the folder notices-1 and the protocol kadgate/notice/1, in both directions."""

import json
from pathlib import Path

import pytest

from tests.promises.release import since
from tests.support import members, web
from tests.support.cli import run
from tests.support.gates import LISTEN, wait_for_verdict
from tests.support.waiting import wait_until

pytestmark = since(2)
NAMES = ["holder", "latecomer", "first", "second", "operator"]


@pytest.fixture(params=["dcp", "psyc"])
def plugin(request):
    return request.param


@pytest.fixture
def specs(plugin, writer, tmp_path):
    return dict(zip(NAMES, members.enrol(plugin, writer, tmp_path, NAMES)))


@pytest.fixture
def start(serve, specs):
    def member(program, name, *flags):
        gate = ("--private", "--gate", f"{specs[name]},{LISTEN}")
        return serve(program, "--datadir", f"{name}.data", *gate, *flags)

    return member


@pytest.fixture
def holder(start, specs, plugin, writer, tmp_path):
    """The writer's node, with two members revoked. Under dcp that takes two notices."""
    node = start(writer, "holder")
    # Entries of openssl's index that make psyc's CRL too long for one reply.
    rows = (f"R\t491231000000Z\t240101000000Z\t{n:X}\t-\t/CN={n}\n" for n in range(16, 96))
    Path("index").write_text("".join(rows))
    for name in "first", "second":
        notice = members.revoke(plugin, writer, tmp_path, name)
        publish(writer, notice, specs, node)
    return node


def publish(program, notice, specs, node):
    flags = ("--gate", specs["operator"], "--bootnodes", node.first_line(), "--json")
    assert json.loads(run(program, "auth", "publish", notice, *flags).stdout) == {"members": 1}


def stored(name, plugin):
    files = Path(f"{name}.data/notices-1", plugin).glob("?" * 32)
    return {file.name: file.read_bytes() for file in files}


def check_both_are_refused(node, start, program):
    for name in "first", "second":
        revoked = start(program, name, "--bootnodes", node.first_line())
        assert "revoked" in wait_for_verdict(node, "refused", revoked)


def test_stored_notices_stay_in_force(holder, start, plugin, reader):
    holder.stop()
    before = stored("holder", plugin)
    node = start(reader, "holder")
    held = web.Site(node).metrics()["kadgate_gate_notices"]
    assert held == len(before) == {"dcp": 2, "psyc": 1}[plugin]
    check_both_are_refused(node, start, reader)
    assert stored("holder", plugin) == before


def test_a_member_that_was_away_fetches_them_and_stores_them_alike(holder, start, plugin, reader):
    node = start(reader, "latecomer", "--bootnodes", holder.first_line())
    theirs = stored("holder", plugin)
    assert plugin == "dcp" or max(map(len, theirs.values())) > 1024
    assert theirs and wait_until(lambda: stored("latecomer", plugin) == theirs, "the notices")
    holder.stop()
    check_both_are_refused(node, start, reader)


def test_a_revocation_and_a_stored_notice_can_be_published(holder, start, specs, plugin, reader):
    holder.stop()
    node = start(reader, "latecomer")
    for notice in "second.notice", *Path("holder.data/notices-1", plugin).iterdir():
        publish(reader, notice, specs, node)
    check_both_are_refused(node, start, reader)
