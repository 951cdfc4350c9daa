#!/usr/bin/python3
"""Measures `kadgate bootnode --network`: what real newcomers gain, and what a full pool costs."""

import argparse
import hashlib
import json
import random
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])

from bench.compare import machine
from bench.compare.network import Network
from bench.compare.results import Unfair, progress
from bench.pool.delay import Delay
from tests.interop.peer import Peer
from tests.support import cli, namespace, networks, paths, web
from tests.support.process import Process
from tests.support.waiting import wait_until

KEY = hashlib.sha256(b"bootnode").hexdigest()
ROUND_TRIP_MS = 50
SESSIONS = 1000
REQUESTS = 20_000

Figures = dict[str, object]


class Bootnode(Process):
    def __init__(self, folder: Path, *flags: object) -> None:
        flags += ("--listen", "127.0.0.1:0", "--key", folder / "key", *web.FLAGS)
        super().__init__(paths.KADGATE, "bootnode", *flags, **machine.on_core("subject"))

    def await_pool(self, size: int) -> None:
        site = web.Site(self)
        wait_until(lambda: site.metrics()["kadgate_pool_nodes"] >= size, "the pool", 1200, 0.5)


def time_newcomers(folder: Path, eth2: str, rounds: int) -> Figures:
    """Milliseconds until a new node has heard of 16 nodes of the chain, which has 100 of 2,000."""
    with ExitStack() as cleanup:
        chain = ("--enr-for", f"0.05:eth2={eth2}")
        network = cleanup.enter_context(Network(2000, "--rtt", f"{ROUND_TRIP_MS}ms", *chain))
        flags = ("--network", folder, "--bootnodes", network.record)
        ours = cleanup.enter_context(Bootnode(folder, *flags))
        geth = cleanup.enter_context(Peer("geth", key=KEY))
        # Its buckets as they would settle. It would take minutes to check them all itself.
        for record in random.Random(1).sample(list(network.live.values()), 2000):
            geth.at_once([f"add {record}"])
        ours.await_pool(95)
        # A record with a number that none will beat leads newcomers to each through the delay.
        records = {}
        for name, record in ("kadgate", ours.first_line()), ("geth", geth.record):
            port = int(cli.kadgate_json("enr", "show", record)[0]["entries"]["udp"])
            delay = cleanup.enter_context(Delay(("127.0.0.1", port), ROUND_TRIP_MS / 1000))
            at = ("--advertise", f"127.0.0.1:{delay.port}", "--seq", 2**62)
            records[name] = cli.kadgate("enr", "new", "--key", folder / "key", *at).stdout.strip()
        figures: Figures = {}
        for kind in "geth", "sigp":
            progress(f"newcomers: {kind}")
            for name, record in records.items():
                times = [_time_one(kind, record, eth2[:8]) for _ in range(rounds)]
                quartiles = [round(each) for each in statistics.quantiles(times)]
                figures[f"{kind} from {name}'s bootnode, ms, quartiles"] = quartiles
        ours.stop()
        ours.log.clear()
    return figures


def _time_one(kind: str, bootnode: str, digest: str) -> float:
    with Peer(kind, *["--report-discovered"] * (kind == "sigp"), bootnodes=[bootnode]) as newcomer:
        (result,) = newcomer.at_once([f"discover {digest} 16"], timeout=90)
    if len(result.get("nodes", [])) < 16:
        raise Unfair(f"{kind} did not find 16 nodes: {result}")
    return float(result["ms"])


def measure_cost(folder: Path, eth2: str, rounds: int, size: int) -> Figures:
    with ExitStack() as cleanup:
        harness = machine.on_core("harness")
        # One devnet is too small. The two are apart, and the walk may keep to the first.
        chain = ("--enr-for", f"0.999:eth2={eth2}")
        sizes = size * 99 // 100, size // 4
        parts = [Network(nodes, *chain, seed=nodes, **harness) for nodes in sizes]
        entry = ",".join(cleanup.enter_context(part).record for part in parts)
        flags = ("--network", folder, "--datadir", folder / "data", "--pool-size", size)
        began = time.monotonic()
        pooled = cleanup.enter_context(Bootnode(folder, *flags, "--bootnodes", entry))
        plain = cleanup.enter_context(Bootnode(folder, "--bootnodes", entry))
        progress("filling the pool, which takes some minutes")
        pooled.await_pool(size)
        figures: Figures = {"filled after, s": round(time.monotonic() - began)}
        loads = {}
        for server in pooled, plain:
            command = (paths.BUILD / "compare_load", server.first_line(), SESSIONS)
            loads[server] = cleanup.enter_context(Process(*command, **harness))
            loads[server].first_line()
            wait_until(lambda: _draw(loads[server], SESSIONS) == SESSIONS, "full replies")
        ratios, costs = [], {pooled: 0.0, plain: 0.0}
        for _ in range(rounds):
            for server, load in loads.items():
                before = machine.cpu_seconds(server.pid)
                right = _draw(load, REQUESTS)
                costs[server] = (machine.cpu_seconds(server.pid) - before) / right
            ratios.append(costs[pooled] / costs[plain])
        figures["FINDNODE's CPU with the pool over without, quartiles"] = [
            round(each, 2) for each in statistics.quantiles(ratios)
        ]
        figures["peak resident, MB"] = round(machine.peak_megabytes(pooled.pid), 1)
        pooled.stop()
        began = time.monotonic()
        again = cleanup.enter_context(Bootnode(folder, *flags))
        for count in 100, size // 10, size * 99 // 100:
            again.await_pool(count)
            figures[f"{count} served after a restart, s"] = round(time.monotonic() - began, 1)
        figures["peak resident after it, MB"] = round(machine.peak_megabytes(again.pid), 1)
        for server in pooled, plain, again:
            server.stop()
            server.log.clear()
    return figures


def _draw(load: Process, count: int) -> int:
    load.write_line(f"draw {count}")
    return int(json.loads(load.read_line(timeout=300))["right"])


def main() -> None:
    parts = ["newcomers", "cost"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rounds", type=int, default=21)
    parser.add_argument("--size", type=int, default=20_000, help="of the pool whose cost is taken")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the results here")
    options = parser.parse_args()
    namespace.enter()
    figures = machine.describe()
    with tempfile.TemporaryDirectory() as name:
        folder = networks.write_execution(networks.write_consensus(Path(name), fulu=0))
        (folder / "key").write_text(KEY)
        eth2 = networks.schedule(folder)[0]["eth2"]
        if "newcomers" in options.parts:
            figures |= time_newcomers(folder, eth2, options.rounds)
        if "cost" in options.parts:
            figures |= measure_cost(folder, eth2, options.rounds, options.size)
    for title, value in figures.items():
        print(f"{title}: {value}")
    if options.json:
        options.json.write_text(json.dumps(figures, indent=2) + "\n")


if __name__ == "__main__":
    main()
