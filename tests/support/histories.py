"""Writes invented nodes into a monitor's history with SQL, far faster than a crawl finds them."""

import base64
import contextlib
import hashlib
import ipaddress
import sqlite3
import time
from pathlib import Path
from typing import Any

CLIENTS = [("geth", "1.17.10"), ("geth", "1.16.0"), ("lighthouse", "8.0.1"), ("besu", "25.1.0")]
COUNTRIES = ["DE", "US", "FI", "SG", None]
BATCH = 2000  # As many as the monitor commits at once.


def node(number: int, began: int) -> dict[str, Any]:
    """A row of `nodes`. Every seventh has left. The record has a real one's size, and no more."""
    digest = hashlib.sha256(str(number).encode())
    client, version = CLIENTS[number % len(CLIENTS)]
    live = number % 7 != 0
    return {
        "id": digest.hexdigest(),
        "record": "enr:" + base64.urlsafe_b64encode(6 * digest.digest()).decode(),
        "seq": 9,
        "ip": str(ipaddress.ip_address("127.1.0.0") + number),
        "port": 30303,
        "live": live,
        "first_seen": began,
        "last_seen": began + 2,
        "live_since": began if live else None,
        "network": "eth2:0000000a" if client == "lighthouse" else "eth:0000000b",
        "next_fork": "epoch 9" if client == "lighthouse" and number % 3 else None,
        "agent": f"{client.title()}/v{version}/linux-amd64",
        "client": client,
        "version": version,
        "country": COUNTRIES[number % len(COUNTRIES)],
        "asn": 64496 + number % 3,
        "operator": "Example Hosting",
    }


def insert(database: sqlite3.Connection, rows: list[dict[str, Any]]) -> None:
    columns = list(rows[0])
    for statement in [
        f"nodes ({', '.join(columns)}) VALUES (:{', :'.join(columns)})",
        "spells VALUES (:id, :first_seen, iif(:live, NULL, :last_seen))",
        "records VALUES (:id, :first_seen, :seq, :record)",
        "agents VALUES (:id, :first_seen, :agent)",
    ]:
        database.executemany("INSERT INTO " + statement, rows)


def fill(file: Path, count: int, a_second: int = BATCH) -> None:
    """Nodes 0 to count - 1, which began to join an hour ago."""
    start = int(time.time()) - 3600
    with contextlib.closing(sqlite3.connect(file, timeout=60)) as database:
        database.executescript("PRAGMA synchronous = OFF; PRAGMA cache_size = -200000")
        for first in range(0, count, BATCH):
            numbers = range(first, min(first + BATCH, count))
            with database:
                insert(database, [node(each, start + each // a_second) for each in numbers])
