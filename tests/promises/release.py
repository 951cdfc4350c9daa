"""Where build-release.sh leaves release 1."""

from tests.support import paths

SOURCE = paths.CACHE / "release-1" / "source"
BUILD = paths.CACHE / "release-1" / "build"
OLD = BUILD / "kadgate"
NEW = paths.KADGATE
