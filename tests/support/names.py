"""Nodes whose records lead to a TCP server of the test's choosing."""

import os
from pathlib import Path
from typing import Callable

from tests.support.cli import kadgate
from tests.support.crawls import read_crawl
from tests.support.process import Process

ETH = "eth=rlp:c7c684fc64ec0480"
ETH2 = "eth2=" + "00" * 8 + "ff" * 8


def new_key() -> str:
    return os.urandom(32).hex()


def front(
    bootnode: Callable[..., Process], folder: Path, key: str, port: object, *flags: object
) -> str:
    """Starts a discv5 node under that key with that TCP port, and returns its record."""
    (file := folder / f"{key}.key").write_text(key)
    file.chmod(0o600)
    return bootnode("--key", file, "--enr", f"tcp=int:{port}", *flags).first_line()


def identify(folder: Path, *records: str) -> tuple[list[str], str]:
    """Crawls from those nodes. Returns the name that each told, and the log."""
    file = folder / "named.ndjson"
    flags = ("--identify", "--log-level", "debug", "--bootnodes", ",".join(records))
    log = kadgate("crawl", file, *flags).stderr
    agents = {row["record"]: row.get("agent") for row in read_crawl(file).values()}
    return [agents[record] for record in records], log
