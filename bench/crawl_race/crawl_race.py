#!/usr/bin/python3
"""Times `kadgate crawl` and geth's `devp2p discv5 crawl` on one loopback network."""

import argparse
import json
import math
import re
import sys
import tempfile
import time
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])

from bench.compare import machine
from bench.compare.network import Network
from tests.interop.peer import DEVP2P
from tests.support import cli, namespace
from tests.support.process import Process

SHARE = 0.99


def time_kadgate(network: Network, folder: Path) -> list[float]:
    """For each live node that answered, the seconds from the program's start until it did."""
    report = folder / "report.html"
    flags = ["--bootnodes", network.record, "--report", report]
    began = time.monotonic()
    cli.kadgate("crawl", folder / "kadgate.json", *flags, timeout=3600)
    whole = time.monotonic() - began
    data = json.loads(re.findall(r'"application/json">(.*?)</script>', report.read_text())[0])
    # All the time outside the crawl itself, even the writing of files, counts as coming before it.
    outside = whole - data["summary"]["seconds"]
    answered = [node for node in data["nodes"] if "answered" in node and node["id"] in network.live]
    return sorted(outside + node["answered"] / 1000 for node in answered)


def time_geth(network: Network, folder: Path, limit: float) -> list[float]:
    """The same, from geth's log. It is stopped at SHARE, since it never ends by itself."""
    flags = ["--addr", "127.0.0.1:0", "--bootnodes", network.record, "--timeout", f"{limit}s"]
    command = [DEVP2P, "--verbosity", 4, "discv5", "crawl", *flags, folder / "geth.json"]
    prefixes = {node[:16] for node in network.live}
    times: dict[str, float] = {}
    began = time.monotonic()
    with Process(*command) as geth:
        while len(times) < SHARE * len(prefixes) and geth.is_running():
            time.sleep(0.05)
            for _ in range(len(geth.log)):
                update = re.search(r"Updating node +id=([0-9a-f]{16})", geth.log.pop(0))
                if update and update[1] in prefixes:
                    times.setdefault(update[1], time.monotonic() - began)
    return sorted(times.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=2000)
    parser.add_argument("--rtt-ms", type=float, default=0, help="how long replies are held back")
    parser.add_argument("--dead", type=float, default=0, help="the share that never answer")
    parser.add_argument("--limit", type=float, default=600, help="the seconds that geth gets")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the results here")
    options = parser.parse_args()
    if not DEVP2P.exists():
        sys.exit(f"{DEVP2P} is missing: `tests/interop/peers.sh build geth` makes it")
    namespace.enter()

    results: dict[str, object] = {"machine": machine.describe()}
    with tempfile.TemporaryDirectory() as folder:
        line = ("--rtt", f"{options.rtt_ms}ms", "--dead", options.dead)
        with Network(options.nodes, *line) as network:
            runs = {
                "kadgate": time_kadgate(network, Path(folder)),
                "geth": time_geth(network, Path(folder), options.limit),
            }
    live = len(network.live)
    print(f"{live} live nodes; {results['machine']}")
    print(f"{'':8} {'answered':>9} {'50% s':>8} {'90% s':>8} {'99% s':>8}")
    for name, times in runs.items():
        counts = {f"{share:.0%}": math.ceil(share * live) for share in (0.5, 0.9, SHARE)}
        marks = {key: times[n - 1] if n <= len(times) else None for key, n in counts.items()}
        results[name] = {"live": live, "answered": len(times), "seconds_until": marks}
        cells = ["never" if mark is None else f"{mark:.2f}" for mark in marks.values()]
        print(f"{name:8} {len(times):9}", *(f"{cell:>8}" for cell in cells))
    if options.json:
        options.json.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
