"""Fails on an include that breaks the layers, or if docs/architecture.md misses a folder.

layers.py [ROOT]
"""

import functools
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Each folder may include from those before it. include/kadgate/ is open to all.
LAYERS = (
    "include base crypto wire dht topics ethereum auth_plugins io api tools bench tests".split()
)

# Likewise the folders of dht/, so that no two include each other. The files beside them include
# from none, other than those that put the engine together.
DHT_LAYERS = (
    "session liveness routing pool responder address lookup engine"
    " crawl monitor discv4 url notices admission"
).split()
ENGINE_FILES = "engine", "settle", "dns_seeds"

# What files that match may not include, even by way of another header, and why.
RULES = [
    (
        "auth_plugins/",
        "(wire|dht|topics|ethereum)/",
        "a plug-in sees the ABI, base/ and crypto/ only",
    ),
    ("ethereum/", "(dht|topics)/", "what a record means does not depend on the engine"),
    ("(io|api|tools)/", "auth_plugins/", "plug-ins are reached through their ABI"),
    ("examples/", "(?!include/|<)", "an example uses the public headers alone"),
    (
        r"dht/(?!crawl/crawler\.|monitor/monitor\.|discv4/service\.|url/seeds\."
        r"|admission/controller\.)\w+/",
        r"dht/engine\.h",
        "only what attaches to the engine may hold it; its parts are given what they use",
    ),
    (r"tools/(?!devnet)", "(api|dht|topics)/", "only devnet may go beneath the public API"),
    (
        "(dht|topics|ethereum)/",
        r"base/files\.h|crypto/key_file\.h"
        r"|<(uv|ares|sqlite3|unistd|fcntl|dlfcn|netdb|ifaddrs|poll|fstream|filesystem"
        r"|iostream|thread|sys/|net/|netinet/|arpa/|linux/)",
        "the engine does no I/O",
    ),
]


@functools.cache
def includes(root: Path, name: str) -> list[str]:
    """Our own headers by their path from the root, and others in angle brackets."""
    if name.startswith("<"):
        return []
    found = []
    for header in re.findall(r'^\s*#\s*include\s*[<"](.+?)[>"]', (root / name).read_text(), re.M):
        places = [
            (base / header).resolve() for base in ((root / name).parent, root, root / "include")
        ]
        ours = next(filter(Path.is_file, places), None)
        found.append(str(ours.relative_to(root)) if ours else f"<{header}>")
    return found


def reached(root: Path, name: str) -> dict[str, str]:
    """Every header that a file brings in, with the file that names it."""
    found: dict[str, str] = {}
    queue = [name]
    for file in queue:
        for header in includes(root, file):
            if header not in found:
                found[header] = file
                queue.append(header)
    return found


def dht_layer(name: str) -> str:
    """Empty for what all of dht/ may include."""
    top, *rest = name.split("/")
    if top != "dht":
        return ""
    if len(rest) > 1:
        return rest[0]
    return "engine" if Path(name).stem in ENGINE_FILES else ""


def faults_in_dht(root: Path, name: str) -> Iterator[str]:
    order = ["", *DHT_LAYERS]
    own = dht_layer(name)
    if own not in order:
        yield f"{name}: dht/{own}/ has no place in DHT_LAYERS"
        return
    for header in includes(root, name):
        other = dht_layer(header)
        if other in order and order.index(other) > order.index(own):
            yield f"{name} includes {header}: {other} comes after {own or 'the shared files'}"


def faults_in(root: Path, name: str) -> Iterator[str]:
    folder = name.split("/")[0]
    if folder == "dht":
        yield from faults_in_dht(root, name)
    for header in includes(root, name):
        other = header.split("/")[0]
        if {folder, other} <= set(LAYERS) and LAYERS.index(other) > LAYERS.index(folder):
            yield f"{name} includes {header}: {other}/ comes after {folder}/"
    for header, by in reached(root, name).items():
        for files, forbidden, reason in RULES:
            if re.match(files, name) and re.match(forbidden, header):
                way = "" if by == name else f" by way of {by}"
                yield f"{name} includes {header}{way}: {reason}"


def faults_in_the_manual(root: Path) -> Iterator[str]:
    page = (root / "docs/architecture.md").read_text()
    rows = dict(re.findall(r"^\| `(\w+)/[\w/]*` \|(.*)", page, re.M))
    if list(rows) != LAYERS:
        yield f"docs/architecture.md lists {list(rows)}, and the layers are {LAYERS}"
    for folder in "base", "dht", "topics", "io", "tools":
        real = {each.name for each in (root / folder).iterdir() if each.is_dir()}
        named = set(re.findall(r"`(\w+)/`", rows.get(folder, "")))
        if real != named:
            yield f"docs/architecture.md and {folder}/ differ in {sorted(real ^ named)}"


def main() -> int:
    root = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1]).resolve()
    faults = list(faults_in_the_manual(root))
    for folder in *LAYERS, "examples":
        for path in sorted((root / folder).rglob("*")):
            if path.suffix in (".c", ".cc", ".h", ".inc"):
                faults += faults_in(root, str(path.relative_to(root)))
    print("\n".join(faults) or "layers: every include is in its place")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
