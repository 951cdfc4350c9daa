"""Runs `kadgate monitor`, and reads its events and its history."""

import contextlib
import json
import sqlite3
from pathlib import Path
from typing import Any

from tests.support import paths
from tests.support.process import Process
from tests.support.waiting import wait_until

QUICK = ("--interval", "1s", "--request-timeout", "300ms")


def query(file: Path, sql: str, *values: object) -> list[Any]:
    """As a user who may only read."""
    with contextlib.closing(sqlite3.connect(f"file:{file}?mode=ro", uri=True)) as database:
        return database.execute(sql, values).fetchall()


def change(file: Path, script: str) -> None:
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.executescript(script)


def assert_whole(file: Path) -> None:
    """SQLite finds no fault, and the tables agree with one another."""
    assert query(file, "PRAGMA integrity_check") == [("ok",)]
    if query(file, "SELECT 1 FROM sqlite_master"):
        at_odds = """SELECT id FROM nodes n WHERE
            live != (SELECT count(*) FROM spells WHERE id = n.id AND ended IS NULL) OR
            record IS NOT (SELECT record FROM records WHERE id = n.id ORDER BY rowid DESC)"""
        assert query(file, at_odds) == []


class Monitor(Process):
    """With a short interval, and --json."""

    def __init__(self, file: Path, *flags: object, enter: Any = (), **options: Any) -> None:
        self.file = file
        super().__init__(
            *enter, paths.KADGATE, "monitor", file, *QUICK, "--json", *flags, **options
        )

    def events(self, kind: str) -> list[Any]:
        return [each for each in map(json.loads, list(self.output)) if each["event"] == kind]

    def ids(self, kind: str) -> list[str]:
        return [event["id"] for event in self.events(kind)]

    def wait_for(self, kind: str, count: int = 1) -> list[Any]:
        self._await(lambda: len(self.events(kind)) >= count, f"{count} times {kind}", 60)
        return self.events(kind)

    def wait_for_crawls(self, count: int = 1) -> None:
        since = len(self.log)
        wait_until(lambda: sum("crawled" in line for line in self.log[since:]) >= count, "a crawl")

    def query(self, sql: str, *values: object) -> list[Any]:
        return query(self.file, sql, *values)
