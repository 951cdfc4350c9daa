"""Reads what a gated node announces and logs."""

from typing import Any

from tests.support import cli
from tests.support.process import Process

LISTEN = "listen=127.0.0.1:0"


def _shown(node: Process) -> Any:
    return cli.kadgate_json("enr", "show", node.first_line())[0]


def node_id(node: Process) -> str:
    return str(_shown(node)["id"])


def announced_port(node: Process, key: str) -> int:
    return int(_shown(node)["entries"][key])


def wait_for_verdict(node: Process, verdict: str, peer: Process, since: int = 0) -> str:
    """The rest of the line in which `node` says that it "admitted", "refused" or "evicted"."""
    return node.wait_for_log(rf"{verdict} {node_id(peer)[:16]} at \S+ (.*)", since=since)[1]
