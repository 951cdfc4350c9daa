"""Runs the formatters, the layers, and the tests and linters that a change touches."""

import argparse
import fnmatch
import os
import shlex
import subprocess
import sys
from pathlib import Path, PurePath

import imports
import schedule
from schedule import ROOT, Lane, Step

# tests/ mirrors the sources, and a change runs its mirror. These are the tests beyond that: a name
# with a slash is a folder or file of tests/, and any other is tests/tools/test_NAME.py.
FURTHER = {
    "api/*": "shared_library",
    "api/c_*": "c_api",
    "api/c_dns_list.cc": "c_dns_list",
    "api/c_node.cc": "c_dns_list",
    "api/layouts/*": "promises/test_headers.py",
    "auth_plugins/common/*": "auth_plugins/erlang admission/",
    "bench/compare/*": "compare_load",
    "bench/harness/*": "auth_plugins/erlang",
    "bench/members/*": "admission/",
    "bench/sim/*": "dht/network dht/admission",
    "dht/dns_*": "dht/dns",
    "dht/lookup/*": "dht/network",
    "dht/notices/*": "dht/admission",
    "dht/routing/*": "dht/allocation",
    "dht/session/*": "dht/allocation",
    "examples/*": "examples",
    "include/*": "api/ shared_library c_api promises/test_headers.py",
    "io/dns_*": "dns",
    "io/plugins/*": "admission/",
    "packaging/container/bootnodoor": "lab/test_kurtosis.py",
    "packaging/kadgate.1*": "man_page",
    "tests/CMakeLists.txt": "base/ bootnode",
    "tests/conftest.py": "bootnode support/test_support.py",
    "tests/promises/build-release.sh": "build_release",
    "tests/promises/c_names.py": "promises/test_programs.py",
    "tests/promises/every_field.cc": "promises/test_layouts.py",
    "tests/promises/releases.txt": "promises/test_headers.py",
    "tests/support/*": "bootnode",
    "tools/auth.*": "gate revocation",
    "tools/chain/*": "network_folder network_bootnodes serving fork_warnings",
    "tools/crawl*": "crawl",
    "tools/devnet*": "devnet",
    "tools/dns*": "dns",
    "tools/en[rt]*": "typed_records",
    "tools/environment.*": "environment",
    "tools/http/*": "http status_page",
    "tools/line_queue.*": "tools/monitor/ monitor_troubles",
    "tools/lookup*": "devnet",
    "tools/monitor*": "monitor monitor_file monitor_troubles monitor_pages readiness",
    "tools/network.*": "network_folder",
    "tools/survey/*": "identify readiness",
    "tools/topic.*": "topics",
    "topics/topdisc/*": "topics/vectors",
    "CMakeLists.txt": "base/ bootnode shared_library",
    "*.md": "manual",
    ".ci/*": "layers ci",
}

# For a source that has neither a mirror nor a line above, by its top folder.
OTHERWISE = {
    "dht": "dht/network dht/routing dht/session",
    "io": "io/store io/transport api/",
    "tools": "bootnode clients",
    "cmake": "shared_library",
}

# The folders of tests that ./run starts, and its name for each.
SUITES = {name: name for name in ("interop", "lab", "clients", "promises")}
SUITES["packaging"] = "check-package"

# The files of pytest's that CTest starts, and the one that needs no build.
IN_CTEST = ("tests/tools/test", "tests/support/")
HEADERS = "tests/promises/test_headers.py"

# Of the files that use a helper. Some helpers serve every test.
MAX_USERS = 4


def git(*arguments: str) -> list[str]:
    done = subprocess.run(["git", *arguments], cwd=ROOT, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(2)
    return list(filter(None, done.stdout.split("\0")))


def changed_since(commit: str) -> list[str]:
    new = git("ls-files", "-z", "--others", "--exclude-standard")
    return sorted({*git("diff", "-z", "--name-only", "--no-renames", commit, "--"), *new})


def has_tests(folder: PurePath) -> bool:
    return any((ROOT / folder).glob("*_test.cc"))


def named(names: str) -> set[str]:
    return {
        str(PurePath("tests", name)) if "/" in name else f"tests/tools/test_{name}.py"
        for name in names.split()
    }


def users_of(helper: str) -> set[str]:
    """Those of another suite, which take long, only if it has no others."""
    users = imports.tests_that_use(helper)
    near = (*IN_CTEST, HEADERS, f"{PurePath(helper).parent}/")
    return set(([each for each in users if each.startswith(near)] or users)[:MAX_USERS])


def tests_of(file: str) -> set[str]:
    """Folders of C++ tests, and files of pytest's."""
    path = PurePath(file)
    if fnmatch.fnmatch(file, "tests/*/test_*.py"):
        return {file} if (ROOT / file).exists() else set()
    mirror = path if path.parts[0] == "tests" else "tests" / path
    found = {str(folder) for folder in mirror.parents if has_tests(folder)}
    for pattern, names in FURTHER.items():
        if fnmatch.fnmatch(file, pattern):
            found |= named(names)
    if fnmatch.fnmatch(file, "tests/*.py"):
        found |= users_of(file)
    if not found and path.parts[0] == "tests" and path.suffix in (".cc", ".h"):
        # What several folders of tests share, such as tests/dht/support.
        beside = (ROOT / path.parent.parent).iterdir() if len(path.parts) > 3 else []
        found = {str(each.relative_to(ROOT)) for each in beside if has_tests(each)}
    # Any of the program's files may declare a flag.
    flags = named("help man_page") if path.parts[0] == "tools" else set()
    return (found or named(OTHERWISE.get(path.parts[0], ""))) | flags


def steps_for(files: list[str]) -> list[Step]:
    present = shlex.join(file for file in files if (ROOT / file).exists())
    steps = [Step("style", f"./run lint style {present}", Lane.MIXED)]
    tests = sorted(set().union(*map(tests_of, files)))
    folders = [each for each in tests if not each.endswith(".py")]
    scripts = [each for each in tests if each.startswith(IN_CTEST)]
    if HEADERS in tests:
        tests.remove(HEADERS)
        steps.append(Step("headers", f"/usr/bin/python3 -B -m pytest -q {HEADERS}", Lane.MIXED))
    if folders or scripts:
        targets = [f"{folder}/all" for folder in folders]
        targets += ["kadgate_cli", "kadgate_test_programs"] if scripts else []
        steps.append(Step("build", f"./run build tests {' '.join(targets)}", Lane.COMPUTES))
    ctest = f"ctest -j {(os.cpu_count() or 1) + 1} --output-on-failure --no-tests=error --test-dir"
    for folder in folders:
        # The pattern leaves the pytest files of tests/tools alone.
        steps.append(Step(folder, f"{ctest} build/{folder} -E .py$", Lane.MIXED, ("build",)))
    if scripts:
        command = f"{ctest} build/tests/tools -R '{'|'.join(scripts)}'"
        steps.append(Step(" ".join(Path(s).stem for s in scripts), command, Lane.WAITS, ("build",)))
    for suite, task in SUITES.items():
        if names := [Path(each).name for each in tests if each.startswith(f"tests/{suite}/")]:
            command = f"./run {task} -k '{' or '.join(names)}'"
            steps.append(Step(suite, command, Lane.WAITS, ("build",)))
    if any(file.endswith((".c", ".cc", ".h", ".inc")) for file in files) and present:
        steps.append(Step("tidy", f"./run lint tidy {present}", Lane.COMPUTES, ("style",)))
    if any(file.startswith("tests/interop/") for file in files) and present:
        after = ("style", "interop", "lab")  # It rewrites the folders from which the peers run.
        steps.append(Step("lint peers", f"./run lint peers {present}", Lane.COMPUTES, after))
    return steps


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run quick", description=__doc__)
    parser.add_argument(
        "since", nargs="?", metavar="COMMIT",
        help="check all since this; by default what is uncommitted, or else the last commit",
    )
    parser.add_argument("--list", action="store_true", help="print the steps, and run none")
    arguments = parser.parse_args()
    files = changed_since(arguments.since or "HEAD")
    if not files and not arguments.since:
        files = changed_since("HEAD~")
    print(f"quick: {len(files)} changed: {' '.join(files[:8])}{' ...' * (len(files) > 8)}")
    if not files:
        return 0
    steps = steps_for(files)
    if arguments.list:
        print("\n".join(step.command for step in steps))
    elif schedule.run(steps):
        return 1
    else:
        print("quick: passed. .ci/run has the other tests, which the change may reach too.")
    if untested := [file for file in files if not tests_of(file)]:
        print(f"quick: it has NO TEST for {' '.join(untested)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
