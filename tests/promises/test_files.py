"""What a release stored opens whole, and a file that keeps its version number keeps its format.

The second is shown by handing this build's files back to the release, here and in the other tests
that have a `writer` and a `reader`. When a format's version is raised, replace that half of its
test with one of the migration.
"""

import signal
from pathlib import Path

import pytest

from tests.promises.compare import layout, query
from tests.promises.release import TODAY, since
from tests.support import members, web
from tests.support.cli import kadgate_json, run
from tests.support.dns import TextServer, read_zone
from tests.support.gates import LISTEN, node_id, wait_for_verdict
from tests.support.ports import free_port
from tests.support.waiting import wait_until


def table(node):
    return {peer["id"] for peer in web.Site(node).json("/table")["peers"]}


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_data_directory_keeps_its_key_record_and_peers(spawn, bootnode, writer, reader, ending):
    peer = bootnode()
    flags = ("bootnode", "--listen", f"127.0.0.1:{free_port()}", *web.FLAGS, "--datadir")
    first = spawn(writer, *flags, "data", "--bootnodes", peer.first_line())
    record, log = first.first_line(), Path("data/nodes.db-wal")
    wait_until(lambda: bytes.fromhex(node_id(peer)) in log.read_bytes(), "the peer to be saved")
    first.stop(ending)
    key = Path("data/node.key").read_bytes()
    # So that it cannot bring itself back into the table.
    peer.send_signal(signal.SIGSTOP)

    second = spawn(reader, *flags, "data")
    # A release may add an entry. The node and its address are the same, and the record no older.
    old, new = kadgate_json("enr", "show", record, second.first_line())
    assert new["id"] == old["id"] and new["seq"] >= old["seq"]
    assert all(new["entries"][name] == old["entries"][name] for name in ("ip", "udp"))
    wait_until(lambda: web.Site(second).metrics()["kadgate_requests_made_total"], "a stored peer")
    peer.send_signal(signal.SIGCONT)
    wait_until(lambda: table(second) == {node_id(peer)})
    assert second.stop() == 0
    assert Path("data/node.key").read_bytes() == key
    assert not list(Path("data").glob("*damaged*"))

    fresh = spawn(reader, *flags, "fresh")
    fresh.first_line()
    fresh.stop()
    assert layout("data/nodes.db") == layout("fresh/nodes.db")


def test_a_key_file_is_the_same_identity(writer, reader):
    assert run(writer, "key", "new", "key").stdout == run(reader, "key", "show", "key").stdout


@pytest.mark.parametrize("plugin", ["dcp", "ed25519-quic"])
def test_grants_keys_and_pins_admit_their_holders(spawn, tmp_path, writer, reader, plugin):
    a, b = members.enrol(plugin, writer, tmp_path, ["a", "b"])
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    serve = (reader, "bootnode", "--listen", "127.0.0.1:0", "--gate")
    hub = spawn(*serve, f"{a},{LISTEN}")
    member = spawn(*serve, b, "--bootnodes", hub.first_line())
    assert wait_for_verdict(hub, "admitted", member) and wait_for_verdict(member, "admitted", hub)
    assert {path: path.read_bytes() for path in before} == before


@since(2)
def test_a_second_pin_admits_the_holder_of_a_new_key(serve, tmp_path, writer, reader):
    a, b = members.enrol("ed25519-quic", writer, tmp_path, ["a", "b"])
    key = run(writer, "auth", b, "rotate", "identity").stdout.split()[1]
    run(writer, "auth", a, "pin", "also", "b@lab", key)
    hub = serve(reader, "--gate", f"{a},{LISTEN}")
    member = serve(reader, "--gate", b, "--bootnodes", hub.first_line())
    assert wait_for_verdict(hub, "admitted", member)


def test_a_plugins_state_is_still_read(spawn, tmp_path, writer, reader):
    """DCP remembers who answered at an endpoint, and refuses another identity there."""
    ours, known, other = members.enrol("dcp", writer, tmp_path, ["ours", "known", "other"])
    port, state = free_port(), "data/plugin-dcp.sqlite"

    def meet(program, spec, verdict, folder="data"):
        flags = ("bootnode", "--listen", "127.0.0.1:0", "--gate")
        with spawn(TODAY, *flags, f"{spec},listen=127.0.0.1:{port}") as peer:
            start = ("--datadir", folder, "--bootnodes", peer.first_line())
            with spawn(program, *flags, ours, *start) as node:
                return wait_for_verdict(node, verdict, peer)

    meet(writer, known, "admitted")
    rows = query(state, "SELECT key, value FROM state WHERE CAST(key AS TEXT) LIKE '%identity%'")
    assert "address_changed" in meet(reader, other, "refused")
    assert rows and set(rows) <= set(query(state, "SELECT key, value FROM state"))
    meet(reader, other, "admitted", "fresh")
    assert layout(state) == layout("fresh/plugin-dcp.sqlite")


def test_dns_state_still_refuses_an_older_list(bootnode, tmp_path, writer, reader):
    run(writer, "key", "new", "key")
    sign = (writer, "dns", "sign", bootnode().first_line(), "--key", "key", "--domain", "a.example")

    def sync(program, seq, status):
        zone = run(*sign, "--seq", seq).stdout
        with TextServer(read_zone(zone), tmp_path) as server:
            flags = ("--resolver", server.address, "--dns-state", "state")
            return run(program, "dns", "sync", zone.split()[1], *flags, status=status).stderr

    sync(writer, 7, 0)
    assert "7 has been seen" in sync(reader, 6, 1)
    sync(reader, 7, 0)
