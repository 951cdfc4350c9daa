"""tests/promises/build-release.sh builds a release once for each commit that it is said to be."""

import os
import shutil
from pathlib import Path

import pytest

from tests.support import paths
from tests.support.cli import run

pytestmark = pytest.mark.skipif(
    not shutil.which("git") or "=bookworm" not in Path("/etc/os-release").read_text(),
    reason="the script needs git and Debian 12",
)


def test_a_release_is_built_again_when_its_commit_changes(tmp_path):
    root, tools = tmp_path / "checkout", tmp_path / "bin"
    (root / "tests/promises").mkdir(parents=True)
    script = shutil.copy(paths.SOURCE / "tests/promises/build-release.sh", root / "tests/promises")
    tools.mkdir()
    for name in "cmake", "ninja":
        (tools / name).write_text('#!/bin/sh\n[ -z "$BROKEN" ]\n')
        (tools / name).chmod(0o755)
    env = dict(os.environ, XDG_CACHE_HOME=str(tmp_path), PATH=f"{tools}:{os.environ['PATH']}")
    env |= {"GIT_CONFIG_GLOBAL": os.devnull}

    def git(*arguments):
        author = ("-c", "user.name=test", "-c", "user.email=test@example.org")
        return run("git", *author, *arguments, cwd=root, env=env).stdout.strip()

    def commit(text):
        (root / "file").write_text(text)
        git("add", "file")
        git("commit", "-m", text)
        return git("rev-parse", "--short", "HEAD")

    def build(commit, broken=""):
        """Whether it built, and what is in the release's source."""
        (root / "tests/promises/releases.txt").write_text(f"1 {commit}\n")
        said = run(script, env=env | {"BROKEN": broken}, status=1 if broken else 0).stderr
        return "building" in said, (tmp_path / "kadgate/release-1/source/file").read_text()

    git("init")
    first, second = commit("first"), commit("second")
    assert build(first) == (True, "first")
    assert build(first) == (False, "first")
    assert build(second) == (True, "second")
    build(first, broken="yes")
    assert build(second) == (True, "second")
