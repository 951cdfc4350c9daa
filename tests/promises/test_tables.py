"""The tables that release 2 added to nodes.db: the pool, and discv4's peers."""

import time
from pathlib import Path

import pytest

from tests.promises.compare import layout, query
from tests.promises.release import TODAY, since
from tests.support import web
from tests.support.gates import node_id
from tests.support.waiting import wait_until

POOL = ("--serve", "opstack=10")
# The flags that bring each into use, and the metric that counts its nodes.
TABLES = {
    "pool_1": (POOL, "kadgate_pool_nodes"),
    "discv4_peers_1": (("--discv4",), "kadgate_discv4_table_peers"),
}


@pytest.fixture
def peer(serve):
    return serve(TODAY, "--discv4", "--enr", "opstack=0a00")


def fill(serve, program, folder, peer, table):
    """Leaves a nodes.db that knows the peer through that table alone, and returns its path."""
    flags, metric = TABLES[table]
    seed = peer.wait_for_output("enode:.*" if "--discv4" in flags else "enr:.*")[0]
    node = serve(program, "--datadir", folder, *flags, "--bootnodes", seed)
    wait_until(lambda: web.Site(node).metrics()[metric] == 1, "the peer")
    assert node.stop() == 0
    query(f"{folder}/nodes.db", "DELETE FROM peers")
    return Path(folder, "nodes.db")


def check_it_is_used(serve, program, table):
    flags, metric = TABLES[table]
    # At another address, so that the peer cannot bring itself back.
    node = serve(program, "--datadir", "data", *flags, "--listen", "127.0.0.2:0")
    wait_until(lambda: web.Site(node).metrics()[metric] == 1, "the stored peer")


@since(2)
@pytest.mark.parametrize("table", TABLES)
def test_a_stored_node_is_found_from_the_table_alone(serve, peer, writer, reader, table):
    began = time.time()
    files = fill(serve, writer, "data", peer, table), fill(serve, reader, "own", peer, table)
    # A release may add a table, which the earlier ones leave alone.
    older, newer = files if reader == TODAY else files[::-1]
    assert layout(older) <= layout(newer)
    (theirs,), (own,) = (query(file, f"SELECT * FROM {table}") for file in files)
    assert theirs[:2] == own[:2] and theirs[0].hex() == node_id(peer)
    if table == "discv4_peers_1":
        assert all(began - 1 <= row[2] / 1000 <= time.time() for row in (theirs, own))
    check_it_is_used(serve, reader, table)


@pytest.mark.parametrize("table", TABLES)
def test_a_release_that_has_no_use_for_a_table_leaves_it_alone(release, serve, peer, table):
    file = fill(serve, TODAY, "data", peer, table)
    rows = query(file, f"SELECT * FROM {table}")
    assert serve(release.program, "--datadir", "data", "--listen", "127.0.0.3:0").stop() == 0
    assert rows and query(file, f"SELECT * FROM {table}") == rows
    check_it_is_used(serve, TODAY, table)
