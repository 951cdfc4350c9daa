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
if grep -qxF "$*" ../stops; then echo $$ > ../pid; kill -TTIN 0; fi
if grep -qxF "$*" ../slow; then sleep 1; echo "end of $*" >> ../calls; fi
if grep -qxF "$*" ../fails; then
  if [ -s ../hangs ]; then while [ ! -s ../pid ]; do sleep 0.1; done; fi
  echo "the cause"; exit 1
fi
"""

# Stands in for sudo. It needs no password once ../consent exists, and is told one if ../typed does.
SUDO = """#!/bin/sh
echo "$*" >> ../sudo-calls
if [ "$1" = -v ] && [ -e ../typed ]; then touch ../consent; fi
[ -e ../consent ]
"""

# Runs full.py as the user with that ID, with time passing faster for sudo.
AS_USER = """
import os, sys
sys.path.insert(0, ".ci")
import full, sudo
user = int(sys.argv.pop(1))
os.geteuid, sudo.RENEW_SECONDS = lambda: user, 0.05
sys.exit(full.main())
"""


class Checkout:
    def __init__(self, folder):
        self.folder, self.root = folder, folder / "checkout"
        shutil.copytree(paths.SOURCE / ".ci", self.root / ".ci")
        for name, text in ("run", FAKE), ("tests/interop/peers.sh", FAKE), ("../bin/sudo", SUDO):
            self.write(name, text)
            (self.root / name).chmod(0o755)
        for name in "hangs", "fails", "stops", "slow", "sudo-calls":
            self.write(f"../{name}", "")
        self.env = dict(os.environ, XDG_CACHE_HOME=str(folder / "cache"))
        self.env["PATH"] = f"{folder}/bin:{self.env['PATH']}"
        self.write(".gitignore", "/build-*/\n")
        run("git", "init", cwd=self.root)

    def write(self, name, text="new"):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def lines(self, name):
        return (self.folder / name).read_text().splitlines()

    def check(self, *flags, status=0, user=0):
        """The commands that it ran."""
        self.write("../calls", "")
        script = (sys.executable, "-B", "-c", AS_USER, user, *flags)
        self.printed = run(*script, cwd=self.root, env=self.env, status=status, timeout=300).stdout
        return self.lines("calls")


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
    assert checkout.printed.endswith(" 1 failed, 0 skipped, 1 not run to the end: sanitize\n")


def test_a_step_that_is_stopped_for_wanting_the_terminal_fails_and_is_ended(checkout):
    checkout.write("../stops", "lab\n")
    assert "tsan" in checkout.check("--keep-going", status=1)
    assert "stopped by SIGTTIN" in checkout.printed and "lab: FAILED" in checkout.printed
    assert not os.path.exists(f"/proc/{checkout.lines('pid')[0]}")


@pytest.mark.parametrize("file, questions", [("typed", 1), ("consent", 0)])
def test_sudo_asks_at_most_once_and_is_kept_from_forgetting(checkout, file, questions):
    checkout.write(f"../{file}")
    checkout.write("../slow", "test\n")
    checkout.check(user=1000)
    calls = checkout.lines("sudo-calls")
    assert calls.count("-v") == questions and calls[-1] == "-n true" and len(calls) > 2


def test_sudo_is_left_alone_by_root_and_when_no_step_needs_it(checkout):
    checkout.check()
    checkout.check(user=1000)
    assert checkout.lines("sudo-calls") == []


def test_a_refusal_by_sudo_is_reported_before_any_step(checkout):
    assert checkout.check(user=1000, status=1) == []
    assert "debian13 needs sudo" in checkout.printed
    assert "test" in checkout.check("--keep-going", user=1000)


def test_the_peers_are_not_linted_while_they_run(checkout):
    checkout.write("../slow", "lab\ninterop\n")
    calls = checkout.check()
    assert calls.index("lint peers") > max(calls.index("end of lab"), calls.index("end of interop"))


def test_the_steps_do_not_inherit_what_would_leave_tests_out(checkout):
    checkout.write("packaging/dependencies.sh", "install_packages() { :; }")
    checkout.write("run", "#!/bin/sh\nenv > ../environment; exit 1")
    checkout.write("../consent")
    names = "PYTEST_ADDOPTS", "GTEST_FILTER", "KADGATE_BUILD_DIR", "ASAN_OPTIONS", "KEPT"
    run(checkout.root / ".ci/run", env=checkout.env | dict.fromkeys(names, "planted"), status=1)
    assert [v for v in checkout.lines("environment") if "=planted" in v] == ["KEPT=planted"]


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
        (
            "tools/crawl/csv.cc",
            {"tests/tools/crawl"}
            | {f"tests/tools/test_{name}.py" for name in ("crawl", "help", "man_page")},
        ),
        ("tests/lab/test_dns.py", {"tests/lab/test_dns.py"}),
        ("docs/cli.md", {"tests/tools/test_manual.py"}),
    ],
)
def test_quick_runs_the_tests_of_what_has_changed(quick, file, tests):
    assert quick.tests_of(file) == tests


@pytest.mark.parametrize(
    "file, part",
    [
        ("api/c_dns_list.cc", "tests/tools/test_c_dns_list.py"),
        ("topics/topdisc/ad_cache.cc", "build/tests/topics/vectors"),
        ("include/kadgate/node.h", "pytest -q tests/promises/test_headers.py"),
        ("api/layouts/fields.h", "pytest -q tests/promises/test_headers.py"),
        ("tests/support/headers.py", "tests/tools/test_c_api.py"),
        ("CMakeLists.txt", "tests/tools/test_shared_library.py"),
        ("tests/CMakeLists.txt", "build/tests/base"),
        ("tests/conftest.py", "tests/tools/test_bootnode.py"),
        ("tests/promises/watching.py", "./run promises -k 'test_"),
        ("tests/promises/libp2p_peer.py", "./run promises -k 'test_"),
        ("tests/packaging/test_missing_libraries.py", "./run check-package -k 'test_missing_"),
    ],
)
def test_quick_has_a_step_for_tests_beyond_the_mirror(quick, file, part):
    assert any(part in step.command for step in quick.steps_for([file]) if step.name != "style")


def test_quick_builds_no_release_for_a_public_header(quick):
    steps = quick.steps_for(["include/kadgate/c.h", "tests/support/headers.py"])
    assert "promises" not in [step.name for step in steps]


def test_quick_names_a_file_for_which_it_has_no_test(checkout):
    run("git", "add", ".", cwd=checkout.root)
    tree = run("git", "write-tree", cwd=checkout.root).stdout.strip()
    checkout.write("Containerfile")
    printed = run(sys.executable, "-B", checkout.root / ".ci/quick.py", tree).stdout
    assert printed.endswith("NO TEST for Containerfile\n")
