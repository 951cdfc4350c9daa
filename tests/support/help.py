"""Reads the commands and flags of a kadgate program from its --help."""

import re

from tests.support.cli import run


def commands(program: object, *path: str) -> dict[str, dict[str, str]]:
    """Each command that can be run, with its flags and arguments, and the default of each."""
    text = run(program, *path, "--help").stdout.split("Examples:")[0]
    options, _, below = text.partition("Subcommands:")
    own = {}
    for names, rest in re.findall(r"\n  (\S+)((?: \S+)*)", options):
        default = re.search(r"(?:=| \[)([^\]A-Z]+)\]?$", rest)  # As either CLI11 writes it.
        own.update({name: default[1] if default else "" for name in names.split(",")})
    found = {" ".join(path): own}
    for name in re.findall(r"\n  (\w\S*)", below):
        found.pop(" ".join(path), None)
        found.update(commands(program, *path, name))
    return found
