"""Each public struct is frozen, or takes new fields without breaking a compiled program."""

import os
import re
import shutil

import pytest

from tests.promises.release import RELEASES, TODAY
from tests.support import headers, members, paths
from tests.support.cli import run, run_build
from tests.support.dns import TextServer, read_zone
from tests.support.gates import LISTEN

FIELDS = paths.SOURCE / "api/layouts/fields.h"


class Headers:
    """The public headers of a tree."""

    def __init__(self, source):
        self.files = sorted((source / "include/kadgate").iterdir())
        self.text = "\n".join(file.read_text() for file in self.files)
        self.structs = {name: each for name, each in headers.structs(self.text).items() if each}
        self.enums = headers.enums(self.text)
        self.tag = re.findall(r'abi_tag\("(\w+)"\)', self.text)

    def frozen(self):
        said = re.findall(r"Frozen\.\n(?:struct|class) (?:KADGATE_EXPORT )?(\w+)", self.text)
        # The rule of plugin.h.
        unsized = [
            name
            for name, fields in self.structs.items()
            if name.startswith("kadgate_auth_") and fields[0].name != "size"
        ]
        return {*said, *unsized}

    def growing(self):
        return set(self.structs) - self.frozen()

    def growing_in_cpp(self):
        return {name for name in self.growing() if not name.startswith("kadgate_")}


NOW = Headers(paths.SOURCE)


def test_a_struct_is_as_it_was_or_has_grown_at_its_end(release):
    then = Headers(release.source)
    assert {"Endpoint", "kadgate_auth_bytes"} <= NOW.frozen() and "NodeOptions" in then.structs
    for name, fields in then.structs.items():
        kept = NOW.structs[name] if name in NOW.frozen() else NOW.structs[name][: len(fields)]
        assert kept == fields, name


def test_an_enumerator_keeps_its_number(release):
    then = Headers(release.source)
    assert "LogLevel" in then.enums
    for name in set(then.enums) - {""}:
        assert NOW.enums[name][: len(then.enums[name])] == then.enums[name], name

    def numbers(tree):
        """Of the C headers' enumerators and macros."""
        found = dict(re.findall(r"^#define (KADGATE_\w+) (\d+)", tree.text, re.M))
        for body in re.findall(r"^enum \{(.*?)\}", tree.text, re.M | re.S):
            number = -1
            for name, given in re.findall(r"(KADGATE_\w+)(?: = (\d+))?", body):
                found[name] = number = int(given) if given else number + 1
        return set(found.items())

    assert ("KADGATE_LOG_ERROR", 3) in numbers(then) and numbers(then) - numbers(NOW) == set()


def test_a_struct_that_has_grown_has_a_new_layout_and_its_old_one_is_kept(release):
    then = Headers(release.source)
    names = NOW.growing_in_cpp() & set(then.structs)
    if then.tag == NOW.tag:
        grown = [name for name in names if NOW.structs[name] != then.structs[name]]
        assert grown == [], "begin a new layout, as docs/development.md says"
        return
    listed = dict(re.findall(r"\nKADGATE_FIELDS\(\s*(\w+),(.*?)\);", FIELDS.read_text(), re.S))
    for name in names:
        groups = re.findall(r"Since<(\d+),(.*?)>", listed.get(name, ""), re.S)
        known = "".join(members for since, members in groups if int(since) <= release.number)
        assert re.findall(r"S::(\w+)", known) == [each.name for each in then.structs[name]], name


def test_each_function_that_passes_a_growing_struct_has_the_layout_in_its_symbol():
    code = re.sub(r"//.*|#.*", "", NOW.text)
    names = NOW.growing_in_cpp()
    for alias, meaning in re.findall(r"using (\w+) =(.*?);", code, re.S):
        if names & set(re.findall(r"\w+", meaning)):
            names.add(alias)
    functions = {each.name for each in headers.functions(NOW.text)}
    passing = [
        statement
        for statement in re.split(r"[;{]\n", code)
        if functions & set(re.findall(r"(\w+)\(", statement))
        and names & set(re.findall(r"\w+", statement))
    ]
    assert len(passing) >= 16
    assert [each for each in passing if "KADGATE_LAYOUT" not in each] == []


def add_trial_fields(source):
    """Those of C++ own memory, so that one which is read where there is none does not pass."""
    for file in Headers(source).files:
        text = file.read_text()
        for name in NOW.growing() & set(headers.structs(text)):
            field = f'std::string trial = "{"x" * 40}";'
            if name.startswith("kadgate_"):
                field = "uint64_t trial[5];"
            body = rf"(struct (?:KADGATE_EXPORT )?{name} \{{.*?\n)(?=\}})"
            text = re.sub(body, rf"\1  {field}\n", text, count=1, flags=re.S)
        file.write_text(text)
    tried = Headers(source).structs
    assert {name for name in tried if tried[name][-1].name == "trial"} == NOW.growing()
    # It states the present sizes, so that they are changed on purpose.
    (source / "io/plugins/layout.cc").write_text("")


def build_trial(source):
    shutil.copytree(paths.SOURCE, source, ignore=shutil.ignore_patterns(".git", "build", "build-*"))
    add_trial_fields(source)
    settings = [f"-DKADGATE_BUILD_{part}=OFF" for part in ("TOOLS", "PLUGINS")]
    settings += ["-DCMAKE_CXX_COMPILER_LAUNCHER=ccache"] if shutil.which("ccache") else []
    options = {"cwd": source, "env": dict(os.environ, CCACHE_BASEDIR=str(source))}
    run("cmake", "-B", "build", "-G", "Ninja", "-DCMAKE_BUILD_TYPE=None", *settings, **options)
    run_build("ninja", "-C", "build", "-j", os.cpu_count(), "kadgate_shared", **options)
    return source / "build"


def compile_every_field(release, folder):
    source, program = paths.SOURCE / "tests/promises/every_field.cc", folder / "every_field"
    libraries = run("pkg-config", "--libs", "absl_statusor").stdout.split()
    compiler = (*["ccache"] * bool(shutil.which("ccache")), "c++", "-std=c++20")
    run(*compiler, f"-I{release.source}/include", "-c", source, "-o", f"{program}.o", timeout=600)
    run("c++", f"{program}.o", "-o", program, f"-L{release.build}", "-lkadgate", *libraries)
    return program


@pytest.mark.parametrize("trial", [False, True], ids=["today's", "with a field added to each"])
def test_compiled_programs_find_each_field_in_the_library(bootnode, cleanup, tmp_path, trial):
    library = build_trial(tmp_path / "trial") if trial else paths.BUILD
    run(TODAY, "key", "new", tmp_path / "key")
    sign = ("dns", "sign", bootnode().first_line(), "--key", tmp_path / "key")
    zone = run(TODAY, *sign, "--domain", "nodes.example").stdout
    server = cleanup.enter_context(TextServer(read_zone(zone), tmp_path))

    def on_the_library(release, program, *args):
        plugins = release.build / "plugins"
        env = dict(os.environ, LD_LIBRARY_PATH=library, KADGATE_PLUGIN_PATH=plugins)
        assert f"{library}/libkadgate.so.1" in run("ldd", program, env=env).stdout
        return run(program, *args, env=env, timeout=300).stdout

    for release in RELEASES[1:]:
        program = compile_every_field(release, tmp_path)
        assert "in its place" in on_the_library(release, program, zone.split()[1], server.address)
    if not trial:
        return  # test_programs.py runs the rest with today's.
    for release in RELEASES:
        printed = on_the_library(release, release.build / "tests/api/api_test")
        assert int(re.search(r"PASSED  \] (\d+)", printed)[1]) >= 30
        # The plug-in is the release's too, and meets the host's longer structs.
        a, b = members.enrol("erlang", release.program, tmp_path, ["a", "b"])
        record = bootnode("--gate", f"{a},{LISTEN}", "--private").first_line()
        found = on_the_library(release, release.build / "examples/lookup", record, b)
        assert found.split() == [record]
