"""The releases of releases.txt, where build-release.sh leaves them."""

import re
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support import paths


@dataclass(frozen=True)
class Release:
    number: int
    commit: str

    @property
    def source(self):
        return paths.CACHE / f"release-{self.number}" / "source"

    @property
    def build(self):
        return (self.source.parent / "build").resolve()

    @property
    def program(self):
        return self.build / "kadgate"

    def find(self, pattern, *globs):
        """Each match of a pattern in those of the release's source files."""
        files = [file for glob in globs for file in self.source.glob(glob)]
        return {match for file in files for match in re.findall(pattern, file.read_text())}

    def __str__(self):
        return f"release {self.number}"


_LINES = Path(__file__).with_name("releases.txt").read_text().splitlines()
_ROWS = [line.split() for line in _LINES if line[:1].isdigit()]
RELEASES = [Release(int(number), commit) for number, commit in _ROWS]
TODAY = paths.KADGATE


def since(number):
    """Marks a test of what came with that release: `release` is then each one from it on."""
    return pytest.mark.parametrize("release", RELEASES[number - 1:], ids=str, indirect=True)
