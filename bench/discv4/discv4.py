#!/usr/bin/python3
"""discv4 replies per CPU-second of kadgate and geth, in turns on one core."""

import argparse
import json
import statistics
import sys
from contextlib import ExitStack
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])

from bench.compare import machine
from bench.compare.results import Unfair
from tests.interop.peer import Peer
from tests.support import namespace, networks, paths
from tests.support.process import Process
from tests.support.waiting import wait_until

CLIENTS = 500
REQUESTS = 4000
WORKLOADS = ["ping", "findnode", "record"]


class Rig:
    def __init__(self, server: Process, cleanup: ExitStack) -> None:
        self.server = cleanup.enter_context(server)
        command = (paths.BUILD / "discv4_load", networks.decoded(server.first_line())["enode"])
        self.load = cleanup.enter_context(Process(*command, **machine.on_core("harness")))
        self.ask("ping", CLIENTS)

    def ask(self, workload: str, count: int) -> int:
        self.load.write_line(f"{workload} {count}")
        return int(self.load.read_line(timeout=300))

    def rate(self, workload: str) -> float:
        before = machine.cpu_seconds(self.server.pid)
        if (answered := self.ask(workload, REQUESTS)) != REQUESTS:
            raise Unfair(f"{self.server.command[0]} answered {answered} of {REQUESTS} {workload}")
        return REQUESTS / (machine.cpu_seconds(self.server.pid) - before)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every sample here")
    options = parser.parse_args()
    namespace.enter()
    subject = machine.on_core("subject")
    flags = ("--listen", "127.0.0.1:0", "--discv4", "--limit-discv4", "0,0,0", "--log-level=error")
    with ExitStack() as cleanup:
        ours = Rig(Process(paths.KADGATE, "bootnode", *flags, **subject), cleanup)
        geth = Rig(Peer("geth", "--discv4", **subject), cleanup)

        # Once geth has checked any entry, it lists only those that it has checked.
        def is_settled() -> bool:
            return all(rig.ask("findnode", CLIENTS) == CLIENTS for rig in (ours, geth))

        wait_until(lambda: not is_settled(), "geth's first check", interval=0.5)
        wait_until(is_settled, "full replies", timeout=300, interval=2)
        samples = {
            workload: [(ours.rate(workload), geth.rate(workload)) for _ in range(options.rounds)]
            for workload in WORKLOADS
        }
    print(f"{machine.describe()}\n{'per CPU-second':16}{'kadgate':>9}{'geth':>9}  ratio")
    for workload, pairs in samples.items():
        medians = [statistics.median(each) for each in zip(*pairs)]
        ratios = sorted(a / b for a, b in pairs)
        spread = f"{statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        print(f"{workload:16}{medians[0]:9.0f}{medians[1]:9.0f}  {spread}")
    if options.json:
        options.json.write_text(json.dumps(samples, indent=2) + "\n")


if __name__ == "__main__":
    main()
