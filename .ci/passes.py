"""Remembers, outside the checkout, the inputs with which a step has passed."""

import fnmatch
import functools
import hashlib
import os
import subprocess
import time
from pathlib import Path
from typing import Sequence

from schedule import ROOT, Step

FOLDER = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "kadgate" / "passes"

# What the registries serve is an input too, and one that cannot be hashed.
LIFETIME = 7 * 24 * 3600


@functools.cache
def machine() -> bytes:
    commands = "id -u; uname -rm; dpkg-query -W; go version; rustc --version; node --version"
    return subprocess.run(commands, shell=True, capture_output=True).stdout


def checkout() -> list[str]:
    """The files that git has, or would add."""
    command = "git ls-files -z --cached --others --exclude-standard".split()
    listing = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
    return sorted(name for name in listing.stdout.split("\0") if (ROOT / name).is_file())


def stamp(step: Step, ignored: Sequence[str]) -> Path:
    """Named for the command, the machine's software, ../shared, and each file not `ignored`."""
    total = hashlib.sha256(step.command.encode() + machine())
    names = [
        name for name in checkout() if not any(fnmatch.fnmatch(name, each) for each in ignored)
    ]
    for folder in "vectors", "records", "networks":
        found = filter(Path.is_file, (ROOT.parent / "shared" / folder).rglob("*"))
        names += sorted(os.path.relpath(path, ROOT) for path in found)
    for name in names:
        path = ROOT / name
        total.update(f"{name} {os.access(path, os.X_OK)} ".encode())
        total.update(hashlib.sha256(path.read_bytes()).digest())
    return FOLDER / total.hexdigest()


def has_passed(path: Path) -> bool:
    return path.exists() and time.time() - path.stat().st_mtime < LIFETIME


def record(path: Path) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    path.touch()
    for each in FOLDER.iterdir():
        if not has_passed(each):
            each.unlink(missing_ok=True)
