"""Reads the commands and flags of a kadgate program from its --help, in any release's layout."""

import re
from typing import NamedTuple

from tests.support.cli import run


class Entry(NamedTuple):
    """A flag, an argument or a subcommand."""

    names: list[str]
    default: str
    text: str


def _entry(lines: str) -> Entry:
    head, *rest = re.split(r"\s{2,}", lines.strip())
    text = " ".join(rest)
    names = re.split(r"[ =]", head.replace(", ", ","))[0].split(",")
    # Releases 1 and 2 have it after the name, as either version of CLI11 writes it.
    default = re.search(r"\(default: (.*)\)$", text) or re.search(
        r"(?:=| \[)([^\]A-Z]+)\]?$", head
    )
    return Entry(names, default[1] if default else "", text)


def sections(program: object, *path: str) -> dict[str, list[Entry]]:
    """What one command lists under each heading."""
    text = run(program, *path, "--help").stdout.split("Examples:")[0]
    parts = re.split(r"^(\w.*):\n(?=  )", text, flags=re.M)
    return {
        heading: [_entry(each) for each in re.findall(r"^  \S.*(?:\n   .*)*", body, re.M)]
        for heading, body in zip(parts[1::2], parts[2::2])
    }


def pages(program: object, *path: str) -> dict[str, dict[str, list[Entry]]]:
    """The sections of a command, and of each one below it."""
    own = sections(program, *path)
    found = {" ".join(path): own}
    for entries in own.values():
        for entry in entries:
            if entry.names[0][0].islower():
                found.update(pages(program, *path, entry.names[0]))
    return found


def commands(program: object) -> dict[str, dict[str, str]]:
    """Each command that can be run, with its flags and arguments, and the default of each."""
    found = {}
    for command, page in pages(program).items():
        own = {name: each.default for part in page.values() for each in part for name in each.names}
        if not any(name[0].islower() for name in own):
            found[command] = own
    return found
