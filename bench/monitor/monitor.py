#!/usr/bin/python3
"""What `kadgate monitor` costs on a large network: memory, CPU between crawls, and the page."""

import argparse
import json
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])

from bench.compare import machine
from tests.support import namespace, paths, web
from tests.support.process import Process

CRAWLED = r"crawled (\d+) records in ([\d.]+) s, and (\d+) answered"
LONGEST = 7200


def measure(options: argparse.Namespace, cleanup: ExitStack) -> dict[str, float]:
    live, dead, interval = options.live, options.dead, options.interval
    crowd = Process(paths.BUILD / "monitor_crowd", "--live", live, "--dead", dead)
    entry = cleanup.enter_context(crowd).first_line(LONGEST)
    file = Path(cleanup.enter_context(tempfile.TemporaryDirectory())) / "net.sqlite"
    flags = ("--bootnodes", entry, "--interval", interval, *web.FLAGS)
    monitor = cleanup.enter_context(Process(paths.KADGATE, "monitor", file, *flags))
    site = web.Site(monitor)

    first = monitor.wait_for_log(CRAWLED, LONGEST)
    lines, before = len(monitor.log), machine.cpu_seconds(monitor.pid)
    pause, loads = interval - 1, []
    for _ in range(pause):
        began = time.monotonic()
        page = site.text("/")
        loads.append(time.monotonic() - began)
        time.sleep(max(0, 1 - loads[-1]))
    cores = (machine.cpu_seconds(monitor.pid) - before) / pause
    last = monitor.wait_for_log(CRAWLED, LONGEST, since=lines)
    time.sleep(10)  # For its results to be stored.
    metrics = site.metrics()
    return {
        "records": int(last[1]),
        "live": metrics["kadgate_monitor_live_nodes"],
        "departures": metrics['kadgate_monitor_events_total{event="left"}'],
        "first crawl, s": float(first[2]),
        "last crawl, s": float(last[2]),
        "cores in the pause": round(cores, 3),
        "peak memory, MB": round(machine.peak_megabytes(monitor.pid)),
        "file, MB": round(file.stat().st_size / 1e6),
        "page, kB": round(len(page) / 1000),
        "slowest page, ms": round(1000 * max(loads)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--live", type=int, default=20_000)
    parser.add_argument("--dead", type=int, default=180_000)
    parser.add_argument("--interval", type=int, default=300, help="in seconds")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures here")
    options = parser.parse_args()
    namespace.enter()
    with ExitStack() as cleanup:
        figures = measure(options, cleanup)
    print(
        machine.describe(), *(f"{name:20}{value:12}" for name, value in figures.items()), sep="\n"
    )
    if options.json:
        options.json.write_text(json.dumps(figures, indent=2) + "\n")


if __name__ == "__main__":
    main()
