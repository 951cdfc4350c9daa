"""Samples, the targets that they are held to, and the table."""

import statistics
import sys
from dataclasses import dataclass
from typing import Optional

# Measure, then implementation, then one figure for each round.
Samples = dict[str, dict[str, list[float]]]


class Unfair(Exception):
    """A condition of the method did not hold, so the run has no result."""


@dataclass(frozen=True)
class Measure:
    title: str
    decimals: int = 0
    higher_is_better: bool = False
    target: Optional[float] = None  # For kadgate's figure over the better of geth's and sigp's.


MEASURES = {
    "findnode": Measure("FINDNODE replies per CPU-second", higher_is_better=True, target=4),
    "ping": Measure("PING replies per CPU-second", higher_is_better=True),
    "handshake": Measure("Handshakes per CPU-second", higher_is_better=True, target=1),
    "memory": Measure("Resident memory, MB", 1),
    "private": Measure("Private memory, MB", 1, target=1),
    "lookup_median": Measure("Lookup: median, ms", target=0.55),
    "lookup_p95": Measure("Lookup: 95th percentile, ms"),
    "lookup_cpu": Measure("Lookup: CPU, ms", 1, target=0.33),
    "lookup_exact": Measure("Lookup: exact, %", higher_is_better=True),
    "lookup_found": Measure("Lookup: found of the 16", 1, higher_is_better=True),
    "dead_median": Measure("A fifth dead: median, ms"),
    "dead_p95": Measure("A fifth dead: 95th percentile, ms", target=0.5),
    "dead_cpu": Measure("A fifth dead: CPU, ms", 1),
    "dead_exact": Measure("A fifth dead: exact, %", higher_is_better=True),
    "dead_found": Measure("A fifth dead: found of the 16", 1, higher_is_better=True),
    "cold_median": Measure("A new process: median, ms", target=0.6),
    "cold_exact": Measure("A new process: exact, %", higher_is_better=True, target=1),
    "large_median": Measure("Five times the nodes: median, ms"),
    "large_exact": Measure("Five times the nodes: exact, %", higher_is_better=True, target=1),
    "lossy_median": Measure("Jitter and 5% loss: median, ms", target=0.33),
    "lossy_p95": Measure("Jitter and 5% loss: 95th percentile, ms"),
    "lossy_exact": Measure("Jitter and 5% loss: exact, %", higher_is_better=True, target=1),
}

# For a measure, the least that it could cost: a title, and a target for our CPU over that.
FLOORS = {
    "ping": {
        "echo": ("PING CPU over a plain echo's", 1.3),
        "batched_echo": ("PING CPU over a batching echo's", 1.3),
    },
    "handshake": {"curve": ("Handshake CPU over the curve's", 1.1)},
}
MAX_MEGABYTES = 20


@dataclass
class Row:
    name: str
    title: str
    decimals: int
    medians: dict[str, float]
    ratio: Optional[float] = None
    target: str = ""
    met: Optional[bool] = None


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def summarize(samples: Samples) -> list[Row]:
    rows = []
    for name, measure in MEASURES.items():
        if name not in samples:
            continue
        medians = {kind: statistics.median(values) for kind, values in samples[name].items()}
        row = Row(name, measure.title, measure.decimals, medians)
        rows.append(row)
        if "kadgate" not in medians:
            continue
        _compare(row, measure)
        if name == "memory":
            row.target, row.met = f"<= {MAX_MEGABYTES} MB", medians["kadgate"] <= MAX_MEGABYTES
        for floor, (title, most) in FLOORS.get(name, {}).items():
            rates = samples[floor]["floor"]
            over = {kind: _median_ratio(rates, values) for kind, values in samples[name].items()}
            title += f" {1e6 / statistics.median(rates):.1f} us"
            met = over["kadgate"] <= most
            rows.append(Row(f"{name}_over_{floor}", title, 2, over, None, f"<= {most}", met))
    return rows


def table(rows: list[Row], kinds: list[str]) -> str:
    """In Markdown, aligned so that it also reads well on a terminal."""
    lines = [["", *kinds, "ratio", "target"]]
    for row in rows:
        figures = [f"{row.medians[kind]:,.{row.decimals}f}" for kind in kinds]
        verdict = {None: "", True: ": met", False: ": MISSED"}[row.met]
        ratio = "" if row.ratio is None else f"{row.ratio:.2f}x"
        lines.append([row.title, *figures, ratio, row.target + verdict])
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    aligns = ["<", *">" * (len(kinds) + 1), "<"]
    return "\n".join(
        "| " + " | ".join(f"{cell:{a}{w}}" for cell, a, w in zip(line, aligns, widths)) + " |"
        for line in lines
    )


def _compare(row: Row, measure: Measure) -> None:
    if "geth" not in row.medians or "sigp" not in row.medians:
        return
    better = (max if measure.higher_is_better else min)(row.medians["geth"], row.medians["sigp"])
    if better == 0:
        return
    row.ratio = row.medians["kadgate"] / better
    if measure.target is None:
        return
    if measure.higher_is_better:
        row.target, row.met = f">= {measure.target:g}x", row.ratio >= measure.target
    else:
        row.target, row.met = f"<= {measure.target:g}x", row.ratio <= measure.target


def _median_ratio(over: list[float], under: list[float]) -> float:
    """Round by round, since the machine's speed drifts."""
    return statistics.median(a / b for a, b in zip(over, under))
