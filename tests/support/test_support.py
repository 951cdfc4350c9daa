"""The helpers on which the other tests' safety and verdicts rest."""

import signal
import socket

import pytest

from tests.support.cli import run


@pytest.mark.parametrize("family, host", [(socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::1")])
def test_loopback_is_up(family, host):
    with socket.socket(family, socket.SOCK_DGRAM) as both_ends:
        both_ends.bind((host, 0))
        both_ends.sendto(b"hello", both_ends.getsockname())
        assert both_ends.recv(16) == b"hello"


def test_a_process_is_read_line_by_line_and_stopped(spawn):
    process = spawn("sh", "-c", "echo ready; echo port 7 >&2; exec cat")
    assert process.first_line() == "ready"
    assert process.wait_for_log(r"port (\d)")[1] == "7"
    process.write_line("again")
    assert process.read_line() == "again"
    assert process.stop() == -signal.SIGTERM


def test_waiting_on_a_dead_process_fails_with_its_log(spawn):
    with pytest.raises(ChildProcessError, match="log:\nbroken"):
        spawn("sh", "-c", "echo broken >&2").first_line()


def test_an_unexpected_exit_status_fails():
    with pytest.raises(AssertionError, match="exited with 1, not 0"):
        run("false")
