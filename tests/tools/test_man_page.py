"""packaging/kadgate.1 has the commands and flags that --help has, and no others."""

import re

from tests.support import paths
from tests.support.help import commands

FLAG = r"--[a-z][a-z0-9-]*"


def sections():
    """The flags that are described under each heading."""
    text = (paths.SOURCE / "packaging" / "kadgate.1").read_text().replace("\\-", "-")
    parts = re.split(r"\n\.S[HS] ([\w -]*\w).*", text)
    tags = (" ".join(re.findall(r"\.TP\n(.*)", body)) for body in parts[2::2])
    return {title: set(re.findall(FLAG, tag)) for title, tag in zip(parts[1::2], tags)}


def test_the_man_page_agrees_with_help():
    described = sections()
    real = {
        name: {flag for flag in flags if flag.startswith("--")}
        for name, flags in commands(paths.KADGATE).items()
    }
    assert {title for title in described if title.islower()} == set(real)
    common = described["DESCRIPTION"] | described["COMMON FLAGS"]
    for name, flags in real.items():
        assert flags - common == described[name] - common, f"packaging/kadgate.1: {name}"
    assert common - set().union(*real.values()) == {"--version"}
