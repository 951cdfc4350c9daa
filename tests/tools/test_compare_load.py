"""The load generator of `./run bench compare` stays a live peer of the server that it measures."""

import json
import select
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.interop.peer import Peer
from tests.support import namespace, paths

SESSIONS = 160


def test_it_answers_the_server_while_it_times_the_echo(spawn, cleanup):
    if not namespace.is_isolated():
        pytest.skip("the peer program needs a network namespace")
    server = cleanup.enter_context(Peer("kadgate"))
    load = spawn(paths.BUILD / "compare_load", server.record, SESSIONS)
    resident = load.first_line().split()[0]
    load.write_line(f"ping {SESSIONS}")
    assert json.loads(load.read_line())["right"] == SESSIONS

    echo = cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    echo.bind(("127.0.0.1", 0))
    echo.settimeout(60)
    load.write_line(f"echo:{echo.getsockname()[1]} {10**9}")
    echo.recv(1, socket.MSG_PEEK)
    with ThreadPoolExecutor(1) as pool:
        pong = pool.submit(server.ping, resident)
        while not pong.done():
            if select.select([echo], [], [], 0.1)[0]:
                echo.sendto(*echo.recvfrom(1280))
    assert pong.result()["seq"] >= 1
