"""What was written or compiled against a release runs with this build."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.promises.compare import lost
from tests.promises.release import TODAY, since
from tests.support import members, paths
from tests.support.cli import run
from tests.support.crawls import start_devnet
from tests.support.gates import LISTEN, node_id, wait_for_verdict
from tests.support.waiting import wait_until

NEW_LIBRARY = {"LD_LIBRARY_PATH": str(paths.BUILD), "KADGATE_PLUGIN_PATH": f"{paths.BUILD}/plugins"}


def on_the_new_library(program, *args, **options):
    env = dict(os.environ, **NEW_LIBRARY)
    assert f"{paths.BUILD}/libkadgate.so.1" in run("ldd", program, env=env).stdout
    return run(program, *args, env=env, **options).stdout


def compile_again(source, *libraries):
    """Against today's headers. Linking is a step apart, or ccache would keep nothing."""
    compiler, standard = ("cc", "-std=c11") if source.suffix == ".c" else ("c++", "-std=c++20")
    cache = ["ccache"] if shutil.which("ccache") else []
    flags = (standard, "-O0", "-fPIC", "-Wall", "-Werror", "-Iinclude")
    made = Path(source.stem).resolve()
    run(*cache, compiler, *flags, "-c", source, "-o", f"{made}.o", cwd=paths.SOURCE, timeout=600)
    run(compiler, f"{made}.o", "-o", made, *libraries)
    return made


@pytest.fixture(params=["as compiled", "compiled again"])
def example(request, release):
    """example(FILE) is a program of the release's examples, or its plug-in."""

    def program(file):
        source, is_plugin = release.source / "examples" / file, file.startswith("plugin/")
        if request.param == "as compiled":
            return (release.build / "examples" / file).with_suffix(".so" if is_plugin else "")
        if is_plugin:
            return compile_again(source, "-shared", "-lcrypto")
        libraries = run("pkg-config", "--libs", "absl_statusor", "libuv").stdout.split()
        return compile_again(source, f"-L{paths.BUILD}", "-lkadgate", *libraries)

    return program


def test_every_example_is_tried_here(release):
    tried = set(re.findall(r'example\("([\w./]+)"\)', Path(__file__).read_text()))
    folder = release.source / "examples"
    files = {str(file.relative_to(folder)) for file in folder.rglob("*.*") if file.suffix != ".txt"}
    assert files and files - tried == set()


def test_lookup_passes_a_gate(example, bootnode, tmp_path):
    a, b = members.enrol("erlang", TODAY, tmp_path, ["a", "b"])
    record = bootnode("--gate", f"{a},{LISTEN}", "--private").first_line()
    assert on_the_new_library(example("lookup.cc"), record, b).split() == [record]


def test_talk(example):
    assert on_the_new_library(example("talk.cc")) == "warts\n"


def test_topic(example, bootnode):
    registrar = bootnode().first_line()
    provider = bootnode("--bootnodes", registrar, "--topic", "demo").first_line()
    assert on_the_new_library(example("topic.cc"), registrar, "demo") == provider + "\n"


def test_ping_in_c(example, bootnode):
    printed = on_the_new_library(example("ping.c"), bootnode().first_line())
    assert re.fullmatch(r"127\.0\.0\.1:\d+\n", printed)


@since(2)
def test_crawl(example, spawn, tmp_path):
    records = sorted(start_devnet(spawn, 5, tmp_path).values())
    assert sorted(on_the_new_library(example("crawl.cc"), records[0]).split()) == records


def test_the_releases_own_tests_of_both_apis_pass(release):
    printed = on_the_new_library(release.build / "tests/api/api_test", timeout=600)
    assert int(re.search(r"PASSED  \] (\d+)", printed)[1]) >= 30


def test_no_symbol_has_left_the_library(release):
    def symbols(build):
        return set(run("nm", "-D", "--defined-only", "-j", build / "libkadgate.so").stdout.split())

    assert "kadgate_node_start" in symbols(release.build)
    assert symbols(release.build) - symbols(paths.BUILD) == set()


def test_the_c_api_keeps_the_names_of_its_options_and_counters(release):
    def names(build):
        files = (build / "libkadgate.so", release.source / "include/kadgate/c.h")
        printed = run(sys.executable, Path(__file__).with_name("c_names.py"), *files).stdout
        return {name: set(each) for name, each in json.loads(printed).items()}

    old = names(release.build)
    assert "any" in old["gate.policy"] and (release.number < 2 or "sessions" in old["counters"])
    assert lost(old, names(paths.BUILD)) == {}


@pytest.mark.parametrize("plugin", members.PLUGINS)
def test_a_plugin_binary_admits_and_is_admitted_by_todays(release, bootnode, tmp_path, plugin):
    a, b = members.enrol(plugin, release.program, tmp_path, ["a", "b"])
    old = bootnode("--gate", a.replace(plugin, f"{release.build}/plugins/{plugin}.so", 1))
    new = bootnode("--gate", f"{b},{LISTEN}", "--bootnodes", old.first_line())
    wait_until(lambda: str(release.build) in open(f"/proc/{old.pid}/maps").read())
    assert plugin in wait_for_verdict(old, "admitted", new)
    assert plugin in wait_for_verdict(new, "admitted", old)


def test_the_example_plugin_tells_a_member_from_an_outsider(example, bootnode, tmp_path):
    binary = example("plugin/password.c")

    def start(password, *flags):
        (tmp_path / password).write_text(password)
        return bootnode("--gate", f"{binary}:file={tmp_path / password},{LISTEN}", *flags)

    hub = start("right")
    member, outsider = (start(word, "--bootnodes", hub.first_line()) for word in ("right", "wrong"))
    hub.wait_for_log(f"admitted {node_id(member)[:16]}")
    hub.wait_for_log(f"refused {node_id(outsider)[:16]}")
