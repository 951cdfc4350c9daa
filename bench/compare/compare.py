#!/usr/bin/python3
"""Measures kadgate beside other discv5 implementations. README.md here gives the method."""

import argparse
import dataclasses
import json
import re
import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])

from bench.compare import machine, results, searching, serving
from tests.interop.peer import REAL_KINDS
from tests.support import namespace, paths

PARTS = ["serving", *searching.CASES]
PINS = {
    "geth": ("go.mod", r"github.com/ethereum/go-ethereum v(\S+)"),
    "sigp": ("Cargo.toml", r'discv5 = "=(.+)"'),
    "chainsafe": ("package.json", r'"@chainsafe/discv5": "(.+)"'),
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=PARTS, help="what to measure")
    add("--kinds", nargs="+", choices=["kadgate", *REAL_KINDS],
        default=["kadgate", "geth", "sigp"], help="whom to measure")
    add("--rounds", type=int, default=5, help="figures are the medians of this many")
    add("--scale", type=float, default=1, help="multiplies the requests and lookups of a round")
    add("--nodes", type=int, default=2000, help="the size of the network for lookups")
    add("--json", type=Path, metavar="FILE", help="also write the table and every sample here")
    arguments = parser.parse_args()
    if arguments.rounds < 1 or arguments.scale <= 0 or arguments.nodes < 100:
        parser.error("--rounds and --scale must be above 0, and --nodes at least 100")
    if arguments.json and not arguments.json.parent.is_dir():
        parser.error(f"--json: there is no folder {arguments.json.parent}")
    return arguments


def pinned_version(kind: str) -> str:
    manifest, pattern = PINS[kind]
    text = (paths.SOURCE / "tests" / "interop" / kind / manifest).read_text()
    return str(re.findall(pattern, text)[0])


def main() -> None:
    args = parse_arguments()
    namespace.enter()
    kinds = list(dict.fromkeys(args.kinds))
    setting = {
        **machine.describe(),
        **{kind: pinned_version(kind) for kind in kinds if kind in PINS},
        "rounds": args.rounds,
        "scale": args.scale,
        "nodes": args.nodes,
    }
    samples: results.Samples = {}
    if "serving" in args.parts:
        samples |= serving.measure(kinds, args.rounds, args.scale)
    for part in searching.CASES:
        if part in args.parts:
            samples |= searching.measure(kinds, args.rounds, args.scale, args.nodes, part)
    rows = results.summarize(samples)
    print(", ".join(f"{name} {value}" for name, value in setting.items()), end="\n\n")
    print(results.table(rows, kinds))
    if args.json:
        table = [dataclasses.asdict(row) for row in rows]
        report = {"version": 1, "setting": setting, "rows": table, "samples": samples}
        args.json.write_text(json.dumps(report, indent=1) + "\n")


if __name__ == "__main__":
    try:
        main()
    except (OSError, results.Unfair) as error:
        sys.exit(f"compare: {error}")
