"""Draws docs/images/performance.svg from the JSON of the `compare` and `lookups` benchmarks.

usage: python3 bench/plot.py DIR > docs/images/performance.svg
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

COLOURS = {"kadgate": "#0b6e99", "geth": "#8a8f98", "sigp": "#c2c6cc", "[d,d+1,d-1]": "#8a8f98"}
BAR_PANELS = ["findnode", "ping", "handshake", "lookup_median", "lookup_cpu", "dead_p95"]
PANEL_WIDTH, PANEL_HEIGHT = 300, 110


def text(x: float, y: float, words: object, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


def bars(row: dict[str, Any], left: int, top: int) -> list[str]:
    shapes = [text(left, top + 14, row["title"], 'font-weight="bold"')]
    longest = max(row["medians"].values())
    for line, kind in enumerate(["kadgate", "geth", "sigp"]):
        value = row["medians"][kind]
        y, width = top + 26 + 22 * line, 160 * value / longest
        shapes += [
            text(left, y + 13, kind),
            f'<path d="M{left + 60} {y}h{width:.1f}v17H{left + 60}" fill="{COLOURS[kind]}"/>',
            text(left + 66 + width, y + 13, f"{value:,.{row['decimals']}f}"),
        ]
    return shapes


def growth(rows: list[dict[str, Any]], left: int, top: int) -> list[str]:
    """Requests against the logarithm of the size, on which logarithmic growth is a line."""
    sizes = sorted({row["nodes"] for row in rows})
    most: int = 5 * math.ceil(max(row["requests"] for row in rows) / 5)

    def x_of(nodes: float) -> float:
        return left + 40 + 680 * math.log(nodes / sizes[0]) / math.log(sizes[-1] / sizes[0])

    def y_of(requests: float) -> float:
        return top + 190 - 160 * requests / most

    title = "Requests for a lookup, by the size of the simulated network"
    shapes = [text(left, top + 14, title, 'font-weight="bold"')]
    for level in range(0, most + 1, 10):
        shapes += [
            f'<path d="M{left + 40} {y_of(level):.0f}h680" stroke="#e3e5e8"/>',
            text(left + 10, y_of(level) + 4, level),
        ]
    shapes += [text(x_of(size), top + 208, f"{size:,}", 'text-anchor="middle"') for size in sizes]
    for method in "kadgate", "[d,d+1,d-1]":
        line = [row for row in rows if row["lookup"] == method]
        points = " ".join(f"{x_of(row['nodes']):.0f},{y_of(row['requests']):.0f}" for row in line)
        shapes += [
            f'<polyline points="{points}" fill="none" stroke="{COLOURS[method]}"'
            ' stroke-width="3"/>',
            text(left + 730, y_of(line[-1]["requests"]) + 4, method),
        ]
    return shapes


def main(folder: Path) -> None:
    rows = json.loads((folder / "compare.json").read_text())["rows"]
    compared = {row["name"]: row for row in rows}
    shapes = ['<rect width="100%" height="100%" fill="white"/>']
    for index, name in enumerate(BAR_PANELS):
        line, column = divmod(index, 3)
        shapes += bars(compared[name], 15 + PANEL_WIDTH * column, 10 + PANEL_HEIGHT * line)
    lookups = json.loads((folder / "lookups.json").read_text())
    shapes += growth(lookups["Size, half sorting"], 15, 15 + 2 * PANEL_HEIGHT)
    print('<svg xmlns="http://www.w3.org/2000/svg" width="920" height="460"'
          ' font-family="sans-serif" font-size="12">', *shapes, "</svg>", sep="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
