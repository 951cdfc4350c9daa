"""Drives a peer of any kind through the line protocol of README.md."""

import json
from pathlib import Path
from typing import Any, Iterable, Optional

from tests.support import namespace, paths
from tests.support.process import Process
from tests.support.waiting import PATIENCE

REAL_KINDS = ("geth", "sigp", "chainsafe")
DEVP2P = paths.PEERS / "geth" / "devp2p"

Result = dict[str, Any]


class PeerError(Exception):
    """A command that the peer could not carry out, such as a request that timed out."""


def program(kind: str) -> Path:
    """The peer program of `kind`: "kadgate", or a folder of tests/interop."""
    if kind == "kadgate":
        path, mend = paths.BUILD / "kadgate_peer", "./run interop"
    else:
        path, mend = paths.PEERS / kind / "peer", "tests/interop/peers.sh build"
    if not path.exists():
        raise FileNotFoundError(f"{path} is missing: `{mend}` makes it")
    return path


def distance(a: str, b: str) -> int:
    """The logarithmic distance between two node IDs in hex."""
    return (int(a, 16) ^ int(b, 16)).bit_length()


class Peer(Process):
    """A running node with its `record` and `id`. Nodes are returned as {ID: record}, in order."""

    def __init__(
        self,
        kind: str,
        *flags: object,
        listen: str = "127.0.0.1:0",
        key: Optional[str] = None,
        bootnodes: Iterable[str] = (),
        enter: Iterable[object] = (),
        **options: Any,
    ) -> None:
        if not namespace.is_isolated():
            raise RuntimeError(f"real peers need a network of loopback alone; {namespace.MEND}")
        flags += ("--listen", listen)
        if key:
            flags += ("--key", key)
        if records := ",".join(bootnodes):
            flags += ("--bootnodes", records)
        super().__init__(*enter, program(kind), *flags, **options)
        self.kind = kind
        try:
            self.record = self.first_line()
            (self.id,) = self._nodes("self")
        except BaseException:
            self.stop()
            raise

    def at_once(self, commands: Iterable[str], timeout: float = PATIENCE) -> list[Result]:
        """Starts all the commands together. A result that failed has the key "error"."""
        self.write_line(";".join(commands))
        return list(json.loads(self.read_line(timeout)))

    def call(self, command: str) -> Result:
        (result,) = self.at_once([command])
        if "error" in result:
            raise PeerError(f"{self.kind}: {command}: {result['error']}")
        return result

    def add(self, record: str) -> None:
        self.call(f"add {record}")

    def ping(self, record: str) -> Result:
        return self.call(f"ping {record}")

    def findnode(self, record: str, distances: Iterable[int]) -> dict[str, str]:
        return self._nodes(f"findnode {record} {','.join(map(str, distances))}")

    def talk(self, record: str, protocol: str, request: bytes) -> bytes:
        return bytes.fromhex(self.call(f"talk {record} {protocol} {request.hex()}")["response"])

    def lookup(self, target: str) -> dict[str, str]:
        return self._nodes(f"lookup {target}")

    def table(self) -> dict[str, str]:
        return self._nodes("table")

    def _nodes(self, command: str) -> dict[str, str]:
        return {node["id"]: node["record"] for node in self.call(command)["nodes"]}
