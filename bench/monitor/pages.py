#!/usr/bin/python3
"""How long a search, a node's page and the events take in a large history of the monitor."""

import argparse
import json
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])

from bench.compare import machine
from tests.support import histories, monitors, namespace, paths, web
from tests.support.process import Process

VISITORS = 16
FLOOD_SECONDS = 10


def targets(record: str) -> dict[str, str]:
    node = histories.node(1, 0)
    return {
        "all nodes": "/nodes",
        "a late page": "/nodes?after=" + "f0" * 32,
        "start of an ID": "/nodes?q=" + node["id"][:8],
        "ENR": "/nodes?q=" + record,
        "IP": "/nodes?q=" + node["ip"],
        "subnet": "/nodes?q=127.1.1.0/24",
        "client": "/nodes?q=geth",
        "client and version": "/nodes?q=geth+1.16",
        "no match": "/nodes?q=abcdefabcdef",
        "a figure's nodes": "/nodes?live=1&country=DE",
        "a node": "/node?id=" + node["id"],
        "events": "/events",
        "departures": "/events?event=left",
    }


def cpu_seconds(pid: int) -> float:
    """Of all threads, more finely than in clock ticks."""
    files = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9


def timed(site: web.Site, target: str) -> float:
    began = time.monotonic()
    site.text(target)
    return time.monotonic() - began


def measure(site: web.Site, pid: int, target: str, repeats: int) -> dict[str, float]:
    walls, cpus = [], []
    for _ in range(repeats):
        before = cpu_seconds(pid)
        walls.append(timed(site, target))
        time.sleep(walls[-1])  # The monitor rests for as long.
        cpus.append(cpu_seconds(pid) - before)
    return {
        "median, ms": round(1000 * statistics.median(walls), 1),
        "slowest, ms": round(1000 * max(walls), 1),
        "median CPU, ms": round(1000 * statistics.median(cpus), 1),
    }


def flood(site: web.Site, pid: int) -> dict[str, float]:
    """Visitors search without a pause, and /healthz is asked meanwhile."""
    end, before, waits = time.monotonic() + FLOOD_SECONDS, cpu_seconds(pid), []

    def visit() -> None:
        while time.monotonic() < end:
            if site.request("/nodes?q=127.0.0.0/8")[0].status != 200:
                time.sleep(0.05)

    with ThreadPoolExecutor(VISITORS) as pool:
        visits = [pool.submit(visit) for _ in range(VISITORS)]
        while time.monotonic() < end:
            waits.append(timed(site, "/healthz"))
            time.sleep(0.05)
        cores = (cpu_seconds(pid) - before) / FLOOD_SECONDS
        for each in visits:
            each.result()
    return {
        "median, ms": round(1000 * statistics.median(waits), 1),
        "slowest, ms": round(1000 * max(waits), 1),
        "cores": round(cores, 2),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=200_000)
    parser.add_argument("--repeats", type=int, default=11)
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures here")
    options = parser.parse_args()
    namespace.enter()
    with ExitStack() as cleanup:
        file = Path(cleanup.enter_context(tempfile.TemporaryDirectory())) / "net.sqlite"
        entry = Process(paths.KADGATE, "devnet", "--nodes", 2)
        record = cleanup.enter_context(entry).first_line()
        monitor = cleanup.enter_context(monitors.Monitor(file, "--bootnodes", record, *web.FLAGS))
        site = web.Site(monitor)
        monitor.wait_for("joined")
        histories.fill(file, options.nodes)  # Now, so that the indexes grow as they do in use.
        assert site.json("/nodes.json")["total"] > options.nodes
        figures = {
            name: measure(site, monitor.pid, target, options.repeats)
            for name, target in targets(record).items()
        }
        figures["/healthz in a flood"] = flood(site, monitor.pid)
        sizes = monitor.query("SELECT name, sum(pgsize) / 1e6 FROM dbstat GROUP BY 1")
        figures["file, MB"] = {name: round(size, 1) for name, size in sizes if size > 0.1}
    print(machine.describe(), *(f"{name:22}{row}" for name, row in figures.items()), sep="\n")
    if options.json:
        options.json.write_text(json.dumps(figures, indent=2) + "\n")


if __name__ == "__main__":
    main()
