"""`./run bench`: runs the benchmarks, each in a network of loopback alone."""

import argparse
import subprocess
import sys
from pathlib import Path
from typing import Optional

from tests.interop.peer import REAL_KINDS
from tests.support import namespace, paths

BENCHMARKS = {
    "micro": "the primitives, the codec, the table and a lookup",
    "lookups": "simulated lookups; flags set size, delay, loss, churn, dead and lying nodes",
    "compare": "side by side with geth and sigp (needs Go, Rust and Node.js)",
    "admission": "admissions with each plug-in, and what the gate adds to a request",
    "membership": "a simulated day of a private network, with renewals and revocations",
    "topics": "simulated topic discovery under both schemes",
    "crawl": "a simulated crawl",
    "crawl_growth": "the same and ten times its size, without curve operations",
    "crawl_race": "a real crawl beside geth's (needs Go, Rust and Node.js)",
    "monitor": "the monitor's memory, CPU and page, with 200,000 records on loopback",
    "monitor_pages": "its searches and a node's page, in a history of 200,000 nodes",
    "monitor_churn": "its events over a simulated day, and its signs of attack",
    "readiness": "its readiness for a fork, while a simulated network upgrades",
    "pool": "a bootnode's pool: real newcomers, cost, memory and restart (needs Go, Rust, Node.js)",
    "pool_churn": "the same in the simulator: whom newcomers are given, and how many are alive",
    "hostile": "the share of a pool's replies that a party with many IDs or addresses gets",
    "partition": "how a simulated network heals after a cut, and what an idle node sends",
    "discv4": "discv4 replies beside geth's (needs Go, Rust and Node.js)",
    "flood": "a bootnode under a flood, and with stalled connections",
    "week": "memory over a simulated week of churn",
}
DEFAULT = ["micro", "lookups"]


def script_of(name: str) -> Path:
    if name == "monitor_pages":
        return paths.SOURCE / "bench" / "monitor" / "pages.py"
    return paths.SOURCE / "bench" / name / f"{name}.py"


def command_for(name: str, json: Optional[Path], flags: list[str]) -> list[str]:
    script = script_of(name)
    program = paths.BUILD / "bench" / f"bench_{name}"
    start = [sys.executable, str(script)] if script.exists() else [str(program)]
    if json is None:
        return start + flags
    output = [f"--benchmark_out={json}"] if name == "micro" else ["--json", str(json)]
    return start + output + flags


def main() -> int:
    listing = "\n".join(f"  {name:15}{summary}" for name, summary in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        prog="./run bench",
        description=f"{listing}\n\nWithout a name: {' and '.join(DEFAULT)}.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--json", type=Path, metavar="DIR", help="write DIR/NAME.json for each")
    parser.add_argument("name", nargs="?", choices=[*BENCHMARKS, "all"], metavar="NAME|all")
    parser.add_argument("flags", nargs=argparse.REMAINDER, help="its own; try NAME --help")
    args = parser.parse_args()
    names = list(BENCHMARKS) if args.name == "all" else [args.name] if args.name else DEFAULT
    if args.json:
        args.json.mkdir(parents=True, exist_ok=True)
    if (
        any(script_of(name).exists() for name in set(names) - {"monitor", "monitor_pages"})
        and "--help" not in args.flags
    ):
        script = paths.SOURCE / "tests" / "interop" / "peers.sh"
        subprocess.run([str(script), "build", *REAL_KINDS], check=True)
    namespace.enter()
    for name in names:
        json = args.json / f"{name}.json" if args.json else None
        if status := subprocess.run(command_for(name, json, args.flags)).returncode:
            return status
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"bench: {error}")
