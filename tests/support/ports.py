"""Ports for programs that cannot choose their own."""

import contextlib
import socket


def free_port() -> int:
    """A port of 127.0.0.1 that nothing has bound just now, for TCP or for UDP."""
    for _ in range(100):
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            tcp.bind(("127.0.0.1", 0))
            with contextlib.suppress(OSError):
                udp.bind(tcp.getsockname())
                return int(tcp.getsockname()[1])
    raise OSError("no port is free for both TCP and UDP")
