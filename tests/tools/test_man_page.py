"""packaging/kadgate.1 has the commands and flags that --help has, and no others."""

import re

from tests.support import paths
from tests.support.cli import kadgate

FLAG = r"--[a-z][a-z0-9-]*"


def commands(*path):
    """Each command that can be run, with its flags."""
    text = kadgate(*path, "--help").stdout.split("Examples:")[0]
    options, _, below = text.partition("Subcommands:")
    found = {" ".join(path): set(re.findall(FLAG, " ".join(re.findall(r"\n  (-\S+)", options))))}
    for name in re.findall(r"\n  (\w\S*)", below):
        found.pop(" ".join(path), None)
        found.update(commands(*path, name))
    return found


def sections():
    """The flags that are described under each heading."""
    text = (paths.SOURCE / "packaging" / "kadgate.1").read_text().replace("\\-", "-")
    parts = re.split(r"\n\.S[HS] ([\w -]*\w).*", text)
    tags = (" ".join(re.findall(r"\.TP\n(.*)", body)) for body in parts[2::2])
    return {title: set(re.findall(FLAG, tag)) for title, tag in zip(parts[1::2], tags)}


def test_the_man_page_agrees_with_help():
    real, described = commands(), sections()
    assert {title for title in described if title.islower()} == set(real)
    common = described["DESCRIPTION"] | described["COMMON FLAGS"]
    for name, flags in real.items():
        assert flags - common == described[name] - common, f"packaging/kadgate.1: {name}"
    assert common - set().union(*real.values()) == {"--version"}
