"""The releases of releases.txt, where build-release.sh leaves them."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support import paths


@dataclass(frozen=True)
class Release:
    number: int

    @property
    def source(self):
        return paths.CACHE / f"release-{self.number}" / "source"

    @property
    def build(self):
        return (self.source.parent / "build").resolve()

    @property
    def program(self):
        return self.build / "kadgate"

    def __str__(self):
        return f"release {self.number}"


_LINES = Path(__file__).with_name("releases.txt").read_text().splitlines()
RELEASES = [Release(int(line.split()[0])) for line in _LINES if line[:1].isdigit()]
TODAY = paths.KADGATE


def since(number):
    """Marks a test of what came with that release: `release` is then each one from it on."""
    return pytest.mark.parametrize("release", RELEASES[number - 1:], ids=str, indirect=True)
