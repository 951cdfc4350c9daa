"""The time, CPU and exactness of each implementation's lookups in one loopback network."""

import hashlib
import heapq
import json
import statistics
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Sequence

from bench.compare import machine
from bench.compare.network import Network
from bench.compare.results import Samples, Unfair, progress
from tests.interop.peer import Peer

ROUND_TRIP_MS = 50
DEAD_SHARE = 0.2
CLOSEST = 16
BOOTNODES = 16
WARM_UPS = 4
LOOKUPS = 20


@dataclass
class Round:
    """What one searcher did after its warm-up."""

    milliseconds: list[float]
    found: list[int]  # Of the true closest live nodes.
    cpu_seconds: float


def measure(kinds: Sequence[str], rounds: int, scale: float, nodes: int, dead: bool) -> Samples:
    prefix = "dead" if dead else "lookup"
    lookups = max(2, round(LOOKUPS * scale))
    done: dict[str, list[Round]] = defaultdict(list)
    options = machine.on_core("harness")
    with Network(nodes, ROUND_TRIP_MS, DEAD_SHARE if dead else 0, **options) as network:
        for turn in range(rounds):
            progress(f"lookups{' among dead nodes' * dead}, round {turn + 1} of {rounds}")
            with ThreadPoolExecutor(len(kinds)) as pool:
                running = {k: pool.submit(_search, k, turn, lookups, network) for k in kinds}
            for kind, outcome in running.items():
                done[kind].append(outcome.result())
    samples: Samples = defaultdict(dict)
    for kind in kinds:
        for name, values in _figures(done[kind]).items():
            samples[f"{prefix}_{name}"][kind] = values
    return samples


def _search(kind: str, turn: int, lookups: int, network: Network) -> Round:
    bootnodes = list(network.live.values())[:BOOTNODES]
    key = _digest("key", kind, turn)
    targets = [_digest("target", turn, i) for i in range(lookups)]
    with Peer(kind, key=key, bootnodes=bootnodes, **machine.on_core("subject")) as searcher:
        searcher.lookup(searcher.id)
        searcher.at_once(f"lookup {_digest('warm-up', turn, i)}" for i in range(WARM_UPS))
        before = machine.cpu_seconds(searcher.pid)
        results = [searcher.at_once([f"lookup {target}"])[0] for target in targets]
        outcome = Round([], [], machine.cpu_seconds(searcher.pid) - before)
    for target, result in zip(targets, results):
        returned = {node["id"] for node in result.get("nodes", [])}
        if not returned or returned - network.live.keys() - network.dead.keys():
            raise Unfair(f"{kind} returned no node, or a stranger: {result}")
        closest = heapq.nsmallest(CLOSEST, network.live, lambda n: int(n, 16) ^ int(target, 16))
        outcome.milliseconds.append(result["ms"])
        outcome.found.append(len(returned.intersection(closest)))
    return outcome


def _figures(rounds: list[Round]) -> dict[str, list[float]]:
    """A round is too short for a percentile or a share, so those are over all the lookups."""
    times = [time for each in rounds for time in each.milliseconds]
    found = [count for each in rounds for count in each.found]
    return {
        "median": [statistics.median(each.milliseconds) for each in rounds],
        "cpu": [1000 * each.cpu_seconds / len(each.found) for each in rounds],
        "p95": [statistics.quantiles(times, n=20, method="inclusive")[-1]],
        "exact": [100 * found.count(CLOSEST) / len(found)],
        "found": [statistics.fmean(found)],
    }


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
