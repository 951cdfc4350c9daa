"""Starts a `kadgate devnet` that is the same for every visitor."""

import tempfile
from pathlib import Path
from typing import Any

from tests.support import cli, paths
from tests.support.process import Process

# Those of a beacon node, for a record of about 190 bytes.
ENTRIES = {"attnets": "30" * 8, "eth2": "ff" * 16, "syncnets": "00", "tcp": "2328"}


class Network(Process):
    """`record` is a live node's, and `live` holds them all, as {ID: record}."""

    def __init__(self, nodes: int, *flags: object, seed: int = 1, **options: Any) -> None:
        # With no topic keys in their records, kadgate paces itself as with any other client.
        flags += ("--nodes", nodes, "--seed", seed, "--frozen", "--topic-scheme", "none")
        flags += tuple(f"--enr={key}={value}" for key, value in ENTRIES.items())
        with tempfile.TemporaryDirectory() as folder:
            records = Path(folder) / "live.txt"
            super().__init__(paths.KADGATE, "devnet", *flags, "--records", records, **options)
            try:
                self.record = self.first_line(timeout=300)
                shown = cli.kadgate_json("enr", "show", records)
            except BaseException:
                self.stop()
                raise
        self.live: dict[str, str] = {node["id"]: node["record"] for node in shown}
        self.log.clear()
