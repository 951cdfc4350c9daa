"""The scripts behind .ci/run and ./run quick: what they run, what they skip, and how they fail."""

import os
import shutil
import sys

import pytest

from tests.support import paths
from tests.support.cli import run

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="these scripts need git")

# Stands in for ./run: it notes its arguments, and fails or hangs where a file says so.
FAKE = """#!/bin/sh
echo "$*" >> ../calls
if grep -qxF "$*" ../hangs; then echo $$ > ../pid; exec sleep 600; fi
if grep -qxF "$*" ../fails; then
  if [ -s ../hangs ]; then while [ ! -s ../pid ]; do sleep 0.1; done; fi
  echo "the cause"; exit 1
fi
"""


class Checkout:
    def __init__(self, folder):
        self.folder, self.root = folder, folder / "checkout"
        shutil.copytree(paths.SOURCE / ".ci", self.root / ".ci")
        for name in "run", "tests/interop/peers.sh":
            self.write(name, FAKE)
            (self.root / name).chmod(0o755)
        for name in "../hangs", "../fails":
            self.write(name, "")
        self.write(".gitignore", "/build-*/\n")
        run("git", "init", cwd=self.root)

    def write(self, name, text="new"):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def check(self, *flags, status=0):
        """The commands that it ran."""
        self.write("../calls", "")
        env = dict(os.environ, XDG_CACHE_HOME=str(self.folder / "cache"))
        script = (sys.executable, "-B", self.root / ".ci/full.py", *flags)
        self.printed = run(*script, env=env, status=status, timeout=300).stdout
        return (self.folder / "calls").read_text().splitlines()


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


def test_a_step_is_repeated_when_its_inputs_change_or_on_request(checkout):
    everything = checkout.check()
    assert everything[0] == "lint style"
    assert {"test", "interop", "lab", "promises", "sanitize", "tsan"} <= set(everything)
    always = ["lint style", "build tests", "test"]
    assert checkout.check() == always
    checkout.write("tests/lab/test_new.py")
    assert set(checkout.check()) == {*always, "build", "lab"}
    for name in "dht/engine.cc", "../shared/vectors/discv5.json":
        checkout.write(name)
        assert set(everything) - set(checkout.check()) <= {"lint peers"}
    assert sorted(checkout.check("--again")) == sorted(everything)


def test_a_slip_of_style_is_reported_before_anything_is_built(checkout):
    checkout.write("../fails", "lint style\n")
    assert checkout.check(status=1) == ["lint style"]
    assert "the cause" in checkout.printed


def test_a_failure_ends_the_other_steps_and_neither_counts_as_passed(checkout):
    checkout.write("../hangs", "lab\n")
    checkout.write("../fails", "sanitize\n")
    checkout.check(status=1)
    assert not os.path.exists(f"/proc/{(checkout.folder / 'pid').read_text().strip()}")
    for name in "../hangs", "../fails":
        checkout.write(name, "")
    assert {"lab", "sanitize"} <= set(checkout.check())


def test_going_on_after_a_failure_leaves_out_only_what_depends_on_it(checkout):
    checkout.write("../fails", "build sanitize\n")
    calls = checkout.check("--keep-going", status=1)
    assert "sanitize" not in calls and {"tsan", "check-package"} <= set(calls)


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.syspath_prepend(paths.SOURCE / ".ci")
    return __import__("quick")


def test_quick_has_tests_for_every_source_and_they_exist(quick):
    folders = "include base crypto wire dht topics ethereum auth_plugins io api tools examples"
    for folder in folders.split():
        for path in (paths.SOURCE / folder).rglob("*.[ch]*"):
            assert quick.tests_of(str(path.relative_to(paths.SOURCE))), path
    for names in *quick.FURTHER.values(), *quick.OTHERWISE.values():
        for test in quick.named(names):
            assert (paths.SOURCE / test).is_file() or quick.has_tests(test), test


@pytest.mark.parametrize(
    "file, tests",
    [
        ("dht/pool/pool.cc", {"tests/dht/pool"}),
        ("tools/crawl/csv.cc", {"tests/tools/crawl", "tests/tools/test_crawl.py"}),
        ("tests/lab/test_dns.py", {"tests/lab/test_dns.py"}),
        ("docs/cli.md", {"tests/tools/test_manual.py"}),
    ],
)
def test_quick_runs_the_tests_of_what_has_changed(quick, file, tests):
    assert quick.tests_of(file) == tests
