"""Puts a UDP server at a distance."""

import collections
import contextlib
import select
import socket
import threading
import time

Address = tuple[str, int]


class Delay(contextlib.AbstractContextManager["Delay"]):
    """Passes on what comes to `port`, and holds each of the server's replies back."""

    def __init__(self, server: Address, seconds: float) -> None:
        self._server, self._seconds = server, seconds
        self._front = socket.socket(type=socket.SOCK_DGRAM)
        self._front.bind(("127.0.0.1", 0))
        self.port: int = self._front.getsockname()[1]
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._relay)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _relay(self) -> None:
        backs: dict[Address, socket.socket] = {}
        held: collections.deque[tuple[float, bytes, Address]] = collections.deque()
        while not self._stopping.is_set():
            wait = max(0.0, held[0][0] - time.monotonic()) if held else 0.1
            ready = select.select([self._front, *backs.values()], [], [], wait)[0]
            if self._front in ready:
                datagram, client = self._front.recvfrom(2000)
                if client not in backs:
                    backs[client] = socket.socket(type=socket.SOCK_DGRAM)
                backs[client].sendto(datagram, self._server)
            for client, back in backs.items():
                if back in ready:
                    held.append((time.monotonic() + self._seconds, back.recv(2000), client))
            while held and held[0][0] <= time.monotonic():
                self._front.sendto(*held.popleft()[1:])
        for each in self._front, *backs.values():
            each.close()
