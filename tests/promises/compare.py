"""Reduces what a program gave to the part that a later one must keep."""

import contextlib
import re
import sqlite3

# A key that the program's source writes.
JSON_KEY = r'\.Add(?:Raw)?\("(?!kadgate_|process_)(\w+)",'


def shape(value, path=""):
    """Each path in a JSON value, with the type of what is there."""
    found = {(path, type(value).__name__)}
    if isinstance(value, dict):
        found = found.union(*(shape(each, f"{path}.{key}") for key, each in value.items()))
    if isinstance(value, list):
        found = found.union(*(shape(each, f"{path}[]") for each in value))
    return found


def keys_in(shapes):
    return {path.rpartition(".")[2] for each in shapes for path, _ in each}


def lost(old, new):
    """Of two dictionaries of sets, what only the first has."""
    assert old and all(old.values())
    return {name: gone for name in old if (gone := old[name] - new.get(name, set()))}


def query(path, sql):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        return database.execute(sql).fetchall()


def layout(path):
    """An SQLite file's version, tables and indexes, without comments or spacing."""
    versions = query(path, "SELECT * FROM pragma_application_id, pragma_user_version")
    made = query(path, "SELECT sql FROM sqlite_schema WHERE sql NOT NULL")
    return {*versions, *(" ".join(re.sub("--.*", "", sql).split()) for sql, in made)}


def without(moving, row):
    return {key: value for key, value in row.items() if key not in moving}
