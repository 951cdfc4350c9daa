"""Each public struct that is not frozen takes new fields without breaking a compiled program."""

import os
import re
import shutil

import pytest

from tests.promises.public_headers import FOLDER, NOW, Headers
from tests.promises.release import RELEASES, TODAY
from tests.support import headers, members, paths
from tests.support.cli import run, run_build
from tests.support.dns import TextServer, read_zone
from tests.support.gates import LISTEN


def add_trial_fields(source):
    """Those of C++ own memory, so that one which is read where there is none does not pass."""
    for file in (source / FOLDER).iterdir():
        text = file.read_text()
        for name in NOW.growing() & set(headers.structs(text)):
            field = f'std::string trial = "{"x" * 40}";'
            if name.startswith("kadgate_"):
                field = "uint64_t trial[5];"
            body = rf"(struct (?:KADGATE_EXPORT )?{name} \{{.*?\n)(?=\}})"
            text = re.sub(body, rf"\1  {field}\n", text, count=1, flags=re.S)
        file.write_text(text)
    tried = Headers.in_tree(source).structs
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
