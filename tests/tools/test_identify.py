"""--identify and TCP servers that misbehave. tests/interop/test_identify.py has the real ones."""

import contextlib
import re
import socket
import threading
import time

import pytest

from tests.support import names, namespace, paths
from tests.support.cli import kadgate_json


class Server:
    """Serves each connection with `behave`, and notes when it came."""

    def __init__(self, cleanup, behave, host="127.0.0.1"):
        self.listener = cleanup.enter_context(socket.create_server((host, 0)))
        self.port, self.calls = self.listener.getsockname()[1], []
        threading.Thread(target=self.serve, args=(behave,), daemon=True).start()

    def serve(self, behave):
        with contextlib.suppress(OSError):
            while True:
                connection, (source, _) = self.listener.accept()
                self.calls.append((time.monotonic(), source))
                with connection, contextlib.suppress(OSError):
                    behave(connection)


def stall(connection):
    while connection.recv(4096):
        pass


def drip(connection):
    for byte in b"\xff\xff\x04" + bytes(100):
        connection.send(bytes([byte]))
        time.sleep(0.5)


def flood(connection):
    connection.sendall(b"\xff\xff\x04")
    for _ in range(10_000):
        connection.sendall(b"\xff" * 65536)


def test_a_peer_that_stalls_drips_floods_or_babbles_is_given_up(bootnode, cleanup, tmp_path):
    def babble(connection):
        connection.sendall(b"HTTP/1.1 400 Bad Request\r\n" * 4)
        stall(connection)

    records = [
        names.front(bootnode, tmp_path, names.new_key(), Server(cleanup, each).port, "--enr", entry)
        for each in (stall, drip, flood, babble)
        for entry in (names.ETH, names.ETH2)
    ]
    agents, log = names.identify(tmp_path, *records)
    assert agents == [None] * 8
    assert log.count("it took too long") == 4
    assert log.count("it sent too much") == 2
    assert log.count("it does not speak") == 2


def test_calls_to_one_host_rest_in_between_and_come_from_our_address(bootnode, cleanup, tmp_path):
    server = Server(cleanup, lambda connection: None)
    record = names.front(bootnode, tmp_path, names.new_key(), server.port)
    flags = ("--identify", "--bootnodes", record, "--listen", "127.0.0.9:0")
    assert kadgate_json("crawl", tmp_path / "a.csv", *flags)[0]["named"] == 0
    (first, source), (second, _) = server.calls  # One for each dialect.
    assert second - first > 1 and source == "127.0.0.9"


def test_only_an_address_that_has_answered_is_dialled(bootnode, cleanup, tmp_path):
    server = Server(cleanup, stall, host="127.0.0.2")
    names.front(bootnode, tmp_path, key := names.new_key(), server.port)
    flags = ("--key", tmp_path / f"{key}.key", "--advertise", "127.0.0.2:9")
    (silent,) = kadgate_json("enr", "new", *flags, "--enr", f"tcp=int:{server.port}")
    agents, _ = names.identify(tmp_path, silent["record"], bootnode().first_line())
    assert agents == [None, None] and server.calls == []


def test_a_port_where_other_services_listen_is_not_dialled(bootnode, tmp_path):
    if not namespace.is_private():
        pytest.skip("a failure would dial this machine's own services")
    records = [names.front(bootnode, tmp_path, names.new_key(), port) for port in (22, 1025)]
    _, log = names.identify(tmp_path, *records)
    (allowed,) = kadgate_json("enr", "show", records[1])
    assert re.findall(r"no name from (\w+)", log) == [allowed["id"][:16]]


def test_no_node_of_a_crowded_host_is_passed_over_in_silence(spawn, cleanup, tmp_path):
    server = Server(cleanup, lambda connection: None)
    flags = ("--nodes", 320, "--enr", f"tcp=int:{server.port}", "--frozen")
    entry = spawn(paths.KADGATE, "devnet", *flags).first_line()
    crawl = spawn(paths.KADGATE, "crawl", tmp_path / "a.csv", "--identify", "--bootnodes", entry)
    waiting = int(crawl.wait_for_log(r"yet to be asked for their name: (\d+)")[1])
    assert 320 - len(server.calls) <= waiting <= 320
    crawl.wait_for_log(f"{waiting} of them share a host.* at least {waiting // 30} min")
    assert crawl.stop() == 0
    assert 320 - len(server.calls) <= int(crawl.wait_for_log(r"stopped before (\d+) nodes")[1])


def test_a_later_run_first_asks_the_nodes_that_have_no_name(cleanup, spawn, tmp_path):
    server = Server(cleanup, lambda connection: None)
    flags = ("--nodes", 12, "--enr", f"tcp=int:{server.port}", "--enr", names.ETH)
    spawn(paths.KADGATE, "devnet", *flags, "--records", tmp_path / "all.txt").first_line()
    *named, last = sorted(kadgate_json("enr", "show", tmp_path / "all.txt"), key=lambda n: n["id"])
    rows = [f"{node['record']},Geth,geth,,1" for node in named] + [f"{last['record']},,,,1"]
    (file := tmp_path / "a.csv").write_text(
        "\n".join(["record,agent,agent_client,agent_version,format", *rows])
    )
    crawl = spawn(paths.KADGATE, "crawl", file, "--identify", "--log-level", "debug")
    assert crawl.wait_for_log(r"no name from (\w+)")[1] == last["id"][:16]
