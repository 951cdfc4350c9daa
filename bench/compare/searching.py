"""The time, CPU and exactness of each implementation's lookups in a devnet."""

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
from tests.interop.peer import Peer, Result

CLOSEST = 16
WARM_UPS = 4
LOOKUPS = 20


@dataclass(frozen=True)
class Case:
    prefix: str  # Of its measures.
    flags: tuple[object, ...] = ()  # For the devnet.
    growth: int = 1  # Multiplies the size of the network.
    cold: bool = False  # Each lookup is the first of a new process, which knows one node.


CASES = {
    "lookups": Case("lookup"),
    "dead": Case("dead", ("--dead", 0.2)),
    "cold": Case("cold", cold=True),
    "large": Case("large", growth=5),
    "lossy": Case("lossy", ("--jitter", "20ms", "--loss", 0.05)),
}


@dataclass
class Round:
    """What one searcher did after its warm-up."""

    milliseconds: list[float]
    found: list[int]  # Of the true closest live nodes.
    cpu_seconds: float


def measure(kinds: Sequence[str], rounds: int, scale: float, nodes: int, part: str) -> Samples:
    case = CASES[part]
    lookups = max(2, round(LOOKUPS * scale))
    done: dict[str, list[Round]] = defaultdict(list)
    options = machine.on_core("harness")
    search = _search_cold if case.cold else _search
    with Network(nodes * case.growth, "--rtt", "50ms", *case.flags, **options) as network:
        for turn in range(rounds):
            progress(f"{part}, round {turn + 1} of {rounds}")
            targets = [_digest("target", turn, i) for i in range(lookups)]
            with ThreadPoolExecutor(len(kinds)) as pool:
                running = {k: pool.submit(search, k, targets, network) for k in kinds}
            for kind, outcome in running.items():
                done[kind].append(_score(kind, targets, *outcome.result(), network))
    samples: Samples = defaultdict(dict)
    for kind in kinds:
        for name, values in _figures(done[kind]).items():
            samples[f"{case.prefix}_{name}"][kind] = values
    return samples


def _start(kind: str, first_target: str, bootnodes: list[str]) -> Peer:
    key = _digest("key", kind, first_target)
    return Peer(kind, key=key, bootnodes=bootnodes, **machine.on_core("subject"))


def _search(kind: str, targets: list[str], network: Network) -> tuple[list[Result], float]:
    """The results, and the CPU-seconds that they took."""
    with _start(kind, targets[0], list(network.live.values())[:16]) as searcher:
        searcher.lookup(searcher.id)
        searcher.at_once(f"lookup {_digest(targets[0], i)}" for i in range(WARM_UPS))
        before = machine.cpu_seconds(searcher.pid)
        results = [searcher.at_once([f"lookup {target}"])[0] for target in targets]
        return results, machine.cpu_seconds(searcher.pid) - before


def _search_cold(kind: str, targets: list[str], network: Network) -> tuple[list[Result], float]:
    results, cpu_seconds = [], 0.0
    for target in targets:
        with _start(kind, target, [network.record]) as searcher:
            results += searcher.at_once([f"lookup {target}"])
            cpu_seconds += machine.cpu_seconds(searcher.pid)
    return results, cpu_seconds


def _score(
    kind: str, targets: list[str], results: list[Result], cpu_seconds: float, network: Network
) -> Round:
    outcome = Round([], [], cpu_seconds)
    for target, result in zip(targets, results):
        returned = {node["id"] for node in result.get("nodes", [])}
        if not returned & network.live.keys():
            raise Unfair(f"{kind} returned no live node: {result}")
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
