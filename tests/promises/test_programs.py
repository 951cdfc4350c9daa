"""What was written or compiled against release 1 runs with this build."""

import os
import re

import pytest

from tests.promises import release
from tests.support import members, paths
from tests.support.cli import run
from tests.support.gates import LISTEN, node_id, wait_for_verdict
from tests.support.waiting import wait_until

NEW_LIBRARY = {"LD_LIBRARY_PATH": str(paths.BUILD), "KADGATE_PLUGIN_PATH": f"{paths.BUILD}/plugins"}


def on_the_new_library(program, *args, **options):
    env = dict(os.environ, **NEW_LIBRARY)
    assert f"{paths.BUILD}/libkadgate.so.1" in run("ldd", program, env=env).stdout
    return run(program, *args, env=env, **options).stdout


@pytest.fixture(params=["as compiled", "compiled again"])
def example(request, tmp_path):
    """example(FILE) is a program of release 1's examples."""

    def program(file):
        if request.param == "as compiled":
            return release.BUILD / "examples" / file.split(".")[0]
        compiler = ("cc", "-std=c11") if file.endswith(".c") else ("c++", "-std=c++20")
        libraries = run("pkg-config", "--libs", "absl_statusor", "libuv").stdout.split()
        source = (f"-I{paths.SOURCE}/include", release.SOURCE / "examples" / file)
        output = ("-o", tmp_path / "example", f"-L{paths.BUILD}", "-lkadgate", *libraries)
        run(*compiler, "-Wall", "-Werror", *source, *output, timeout=600)
        return tmp_path / "example"

    return program


def test_lookup_passes_a_gate(example, bootnode, tmp_path):
    a, b = members.enrol("erlang", release.NEW, tmp_path, ["a", "b"])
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


def test_release_1s_own_tests_of_both_apis_pass():
    printed = on_the_new_library(release.BUILD / "tests/api/api_test", timeout=600)
    assert int(re.search(r"PASSED  \] (\d+)", printed)[1]) >= 30


def test_no_symbol_has_left_the_library():
    def symbols(build):
        return set(run("nm", "-D", "--defined-only", "-j", build / "libkadgate.so").stdout.split())

    assert "kadgate_node_start" in symbols(release.BUILD)
    assert symbols(release.BUILD) - symbols(paths.BUILD) == set()


@pytest.mark.parametrize("plugin", members.PLUGINS)
def test_a_plugin_binary_admits_and_is_admitted_by_todays(bootnode, tmp_path, plugin):
    a, b = members.enrol(plugin, release.OLD, tmp_path, ["a", "b"])
    old = bootnode("--gate", a.replace(plugin, f"{release.BUILD}/plugins/{plugin}.so", 1))
    new = bootnode("--gate", f"{b},{LISTEN}", "--bootnodes", old.first_line())
    wait_until(lambda: str(release.BUILD) in open(f"/proc/{old.pid}/maps").read())
    assert plugin in wait_for_verdict(old, "admitted", new)
    assert plugin in wait_for_verdict(new, "admitted", old)


def test_the_example_plugins_binary_tells_a_member_from_an_outsider(bootnode, tmp_path):
    def start(password, *flags):
        (tmp_path / password).write_text(password)
        binary = release.BUILD / "examples/plugin/password.so"
        return bootnode("--gate", f"{binary}:file={tmp_path / password},{LISTEN}", *flags)

    hub = start("right")
    member, outsider = (start(word, "--bootnodes", hub.first_line()) for word in ("right", "wrong"))
    hub.wait_for_log(f"admitted {node_id(member)[:16]}")
    hub.wait_for_log(f"refused {node_id(outsider)[:16]}")
