"""Replies and handshakes per CPU-second of each server, and its memory."""

import hashlib
import json
import tempfile
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from typing import Optional, Sequence

from bench.compare import machine
from bench.compare.results import Samples, Unfair, progress
from tests.interop.peer import Peer
from tests.support import paths
from tests.support.process import Process
from tests.support.waiting import wait_until

SESSIONS = 1000
REQUESTS = {"ping": 60_000, "findnode": 20_000, "handshake": 2_000}
MAX_LOSS = 0.05  # ChainSafe's small receive buffer drops a few in a hundred.
ECHO_BATCHES = {"echo": 1, "batched_echo": 32}
SERVER_KEY = hashlib.sha256(b"server").hexdigest()


class Rig:
    """A server with a full table, and a load generator that has its sessions open."""

    def __init__(self, kind: str, cleanup: ExitStack) -> None:
        self.kind = kind
        self.server = cleanup.enter_context(_start_server(kind, cleanup))
        command = [paths.BUILD / "compare_load", self.server.first_line(), SESSIONS]
        self.load = cleanup.enter_context(Process(*command, **machine.on_core("harness")))
        residents = self.load.first_line().split()
        wait_until(lambda: self.ask("ping", SESSIONS)["right"] == SESSIONS, f"{kind}'s sessions")
        if isinstance(self.server, Peer):
            # geth would take minutes to check them all, and lists none before that.
            for record in residents:
                self.server.add(record)
        wait_until(lambda: self.ask("findnode", SESSIONS)["right"] == SESSIONS, f"{kind}'s table")

    def ask(self, command: str, count: int) -> dict[str, float]:
        self.load.write_line(f"{command} {count}")
        return dict(json.loads(self.load.read_line(timeout=300)))

    def rate(self, workload: str, count: int, server: Optional[Process] = None) -> float:
        """Right replies per CPU-second of the server."""
        pid = (server or self.server).pid
        before = machine.cpu_seconds(pid)
        tally = self.ask(workload, count)
        spent = machine.cpu_seconds(pid) - before
        challenges = count if workload == "handshake" else 0
        if tally["wrong"] or tally["lost"] > count * MAX_LOSS or tally["challenges"] > challenges:
            raise Unfair(f"{self.kind} met {count} {workload} requests with {tally}")
        return tally["right"] / spent


def measure(kinds: Sequence[str], rounds: int, scale: float) -> Samples:
    counts = {workload: max(1, round(count * scale)) for workload, count in REQUESTS.items()}
    samples: Samples = defaultdict(lambda: defaultdict(list))
    with ExitStack() as cleanup:
        rigs = [Rig(kind, cleanup) for kind in kinds]
        echoes = {
            name: cleanup.enter_context(
                Process(paths.BUILD / "compare_echo", batch, **machine.on_core("subject"))
            )
            for name, batch in ECHO_BATCHES.items()
        }
        for turn in range(rounds):
            progress(f"replies, round {turn + 1} of {rounds}")
            for workload in "findnode", "ping":
                for rig in _rotated(rigs, turn):
                    samples[workload][rig.kind].append(rig.rate(workload, counts[workload]))
            for name, echo in echoes.items():
                rate = rigs[0].rate(f"echo:{echo.first_line()}", counts["ping"], echo)
                samples[name]["floor"].append(rate)
            for rig in rigs:
                samples["private"][rig.kind].append(machine.private_megabytes(rig.server.pid))
                samples["memory"][rig.kind].append(machine.resident_megabytes(rig.server.pid))
        # Last, since new sessions push the open ones out of the peers' caches.
        count = counts["handshake"]
        for turn in range(rounds):
            progress(f"handshakes, round {turn + 1} of {rounds}")
            for rig in _rotated(rigs, turn):
                samples["handshake"][rig.kind].append(rig.rate("handshake", count))
            samples["curve"]["floor"].append(count / rigs[0].ask("curve", count)["cpu_seconds"])
        for rig in rigs:
            rig.server.stop()
            rig.server.log.clear()  # It is of interest only after a failure.
    return samples


def _start_server(kind: str, cleanup: ExitStack) -> Process:
    if kind != "kadgate":
        return Peer(kind, key=SERVER_KEY, **machine.on_core("subject"))
    folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    key = folder / "server.key"
    key.touch(0o600)
    key.write_text(SERVER_KEY)
    flags = ["--listen", "127.0.0.1:0", "--datadir", folder, "--key", key]
    return Process(paths.KADGATE, "bootnode", *flags, **machine.on_core("subject"))


def _rotated(rigs: list[Rig], turn: int) -> list[Rig]:
    first = turn % len(rigs)
    return rigs[first:] + rigs[:first]
