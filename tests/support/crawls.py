"""Networks to crawl, and what a crawl leaves."""

import csv
import json
from pathlib import Path
from typing import Any, Callable

from tests.support import paths
from tests.support.cli import kadgate_json
from tests.support.process import Process


def start_devnet(spawn: Callable[..., Process], nodes: int, folder: Path) -> dict[str, str]:
    """Starts `kadgate devnet`, and returns its nodes as {ID: record}."""
    records = folder / "devnet.txt"
    spawn(paths.KADGATE, "devnet", "--nodes", nodes, "--records", records).first_line()
    return {node["id"]: node["record"] for node in kadgate_json("enr", "show", records)}


def read_crawl(path: Path) -> dict[str, Any]:
    """The entries of a crawl file of any format, by ID."""
    if path.suffix == ".json":
        return dict(json.loads(path.read_text()))
    lines = path.read_text().splitlines()
    rows = csv.DictReader(lines) if path.suffix == ".csv" else map(json.loads, lines)
    return {row["id"]: row for row in rows}
