"""Starts compare_network: many kadgate engines on loopback, in one process."""

import json
from typing import Any

from tests.support import paths
from tests.support.process import Process


class Network(Process):
    """`record` is a live node's. `live` and `dead` hold all the nodes, as {ID: record}."""

    def __init__(
        self,
        nodes: int,
        rtt_ms: float = 0,
        dead: float = 0,
        eth2: str = "",
        chain_share: float = 0,
        **options: Any,
    ) -> None:
        flags = ["--nodes", nodes, "--rtt", f"{rtt_ms}ms", "--dead", dead]
        flags += [f"--eth2={eth2}", "--chain_share", chain_share]
        super().__init__(paths.BUILD / "compare_network", *flags, **options)
        try:
            self.record = self.first_line(timeout=300)
            listed = [json.loads(self.read_line()) for _ in range(nodes)]
        except BaseException:
            self.stop()
            raise
        self.live: dict[str, str] = {n["id"]: n["record"] for n in listed if n["live"]}
        self.dead: dict[str, str] = {n["id"]: n["record"] for n in listed if not n["live"]}
