"""The package, the installed library and FetchContent, once the sources and their build are gone.

`./run check-package` runs these. They build a copy of the checkout, so ccache saves minutes.
"""

import os
import re
import shlex
import shutil
import types

import pytest

from tests.support import manual, paths, web
from tests.support.cli import run, run_build
from tests.support.process import Process
from tests.support.waiting import wait_until

PLUGINS = ["dcp", "ed25519-quic", "erlang", "psyc"]


@pytest.fixture(scope="module")
def made(isolated, tmp_path_factory):
    """A git repository, the packages unpacked, and an installation that has been moved."""
    top = tmp_path_factory.mktemp("made")
    source = top / "source"
    listing = run("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=paths.SOURCE).stdout
    for name in filter(lambda name: (paths.SOURCE / name).is_file(), listing.split("\0")):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(paths.SOURCE / name, source / name)
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@invalid")
    run(*git, "init", "-b", "main")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--no-verify", "-m", "The checkout as it is")
    run(*git, "clone", "--bare", ".", top / "kadgate.git")

    env = dict(os.environ, DEBEMAIL="builder@example.org", DEBFULLNAME="A & B")
    debs = run_build(source / "run", "package", env=env).stdout.split()
    debs = [shutil.move(deb, top) for deb in debs]
    for deb in debs:
        run("dpkg-deb", "--extract", deb, top / "deb")
    run("cmake", "--install", source / "build-package/work/build", "--prefix", top / "before")
    shutil.rmtree(source)
    prefix = (top / "before").rename(top / "moved")
    url = (top / "kadgate.git").as_uri()
    debs = {os.path.basename(deb).split("_")[0]: deb for deb in debs}
    return types.SimpleNamespace(url=url, debs=debs, deb=top / "deb", prefix=prefix)


@pytest.fixture(scope="module")
def network(made, tmp_path_factory):
    """Two gated nodes of the package's, each run as its systemd unit would."""
    top = tmp_path_factory.mktemp("network")
    (top / "cookie").write_text("secret")
    (top / "cookie").chmod(0o600)
    gate = f"erlang:cookie-file={top / 'cookie'}"
    unit = next(made.deb.glob("**/system/kadgate.service")).read_text()
    words = re.search(r"ExecStart=(.*)", unit)[1].replace("/etc", f"{made.deb}/etc").split()
    command = (made.deb / "usr/bin" / words[0], *words[1:], "--listen", "127.0.0.1:0", "--private")
    command += ("--gate", f"{gate},listen=127.0.0.1:0", *web.FLAGS)
    with Process(*command, "--datadir", top / "a") as a:
        with Process(*command, "--datadir", top / "b", "--bootnodes", a.first_line()) as b:
            wait_until(lambda: web.Site(a).json("/table")["peers"], "the second node")
            yield types.SimpleNamespace(gate=gate, records=[a.first_line(), b.first_line()])


def build(folder, source, lines, *settings):
    """Builds one of the examples as a project of its own, and returns the program."""
    shutil.copy(paths.SOURCE / "examples" / source, folder)
    (folder / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.25)\n"
        f"project(user {'C' if source.endswith('.c') else 'CXX'})\n"
        "set(CMAKE_CXX_STANDARD 17)\n"
        f"add_executable(user {source})\n" + "\n".join(lines)
    )
    env = dict(os.environ, CCACHE_BASEDIR=str(folder))
    if shutil.which("ccache"):
        env["CMAKE_CXX_COMPILER_LAUNCHER"] = "ccache"
    run_build("cmake", "-B", "build", "-G", "Ninja", *settings, cwd=folder, env=env)
    run_build("ninja", "-C", "build", "-j", os.cpu_count(), cwd=folder, env=env)
    return folder / "build" / "user"


def look_up(program, network, **options):
    found = run(program, network.records[0], network.gate, **options).stdout.split()
    assert found == network.records


def links_shared_library(program):
    return "libkadgate.so.1" in run("objdump", "-p", program).stdout


def test_the_package_runs_a_gated_bootnode(made, network):
    lookup = (made.deb / "usr/bin/kadgate", "lookup", "0" * 64, "--bootnodes", network.records[0])
    assert network.records[1] in run(*lookup, "--gate", network.gate).stdout
    assert network.records[1] not in run(*lookup, status=None).stdout


def test_the_package_has_its_parts_and_names_its_needs(made):
    assert sorted(so.stem for so in made.deb.glob("usr/lib/**/plugins/*.so")) == PLUGINS
    assert (made.deb / "usr/share/man/man1/kadgate.1.gz").is_file()
    assert (made.deb / "usr/share/doc/kadgate/changelog.gz").is_file()
    program = made.debs["kadgate"]
    assert run("dpkg-deb", "--info", program, "conffiles").stdout == "/etc/kadgate/kadgate.toml\n"
    assert run("dpkg-deb", "-f", program, "Maintainer").stdout == "A & B <builder@example.org>\n"
    assert "libkadgate" not in run("dpkg-deb", "--contents", program).stdout
    for package, needs in {
        "kadgate": ["libsecp256k1", "libuv1", "procps", "kadgate-plugins"],
        "kadgate-plugins": ["libngtcp2", "libwslay"],
        "libkadgate1": ["libsecp256k1", "libuv1"],
        "libkadgate-dev": ["libkadgate1", "libabsl-dev"],
    }.items():
        depends = run("dpkg-deb", "-f", made.debs[package], "Depends").stdout
        assert [need for need in needs if need not in depends] == [], package


def test_lintian_finds_no_error(made):
    assert (
        "E: " not in run("lintian", "--fail-on", "error", *made.debs.values(), timeout=600).stdout
    )


def test_a_package_needs_the_address_of_whoever_builds_it():
    done = run(paths.SOURCE / "run", "package", env=dict(os.environ, DEBEMAIL="nobody"), status=2)
    assert 'DEBEMAIL is "nobody"' in done.stderr


def test_every_suggestion_in_the_default_config_works(made, spawn, tmp_path):
    text = (made.deb / "etc/kadgate/kadgate.toml").read_text()
    text = re.sub(r"^#(?=\w)", "", text, flags=re.M).replace("203.0.113.7", "127.0.0.1")
    (tmp_path / "all.toml").write_text(re.sub("/etc/kadgate|/var/lib/kadgate", ".", text))
    for name, content in ("cookie", "secret"), ("bootnodes.txt", None), ("bans.txt", "127.0.0.9"):
        if content is None:
            other = spawn(made.prefix / "bin/kadgate", "bootnode", "--listen", "127.0.0.1:0")
            content = other.first_line()
        (tmp_path / name).write_text(content)
        (tmp_path / name).chmod(0o600)
    node = spawn(made.prefix / "bin/kadgate", "bootnode", "--config", "all.toml", cwd=tmp_path)
    assert web.Site(node).json("/admissions")["gated"]


def test_find_package_gives_the_shared_library_which_finds_its_plugins(made, network, tmp_path):
    lines = ["find_package(kadgate 1.0 REQUIRED)", "target_link_libraries(user kadgate::kadgate)"]
    program = build(tmp_path, "lookup.cc", lines, f"-DCMAKE_PREFIX_PATH={made.prefix}")
    assert links_shared_library(program)
    look_up(program, network)


def test_find_package_gives_the_static_library(made, network, tmp_path):
    lines = [
        "find_package(kadgate REQUIRED COMPONENTS static)",
        "target_link_libraries(user kadgate::static)",
        "file(CREATE_LINK ${kadgate_PLUGIN_DIR} ${PROJECT_BINARY_DIR}/plugins SYMBOLIC)",
    ]
    program = build(tmp_path, "lookup.cc", lines, f"-DCMAKE_PREFIX_PATH={made.prefix}")
    assert not links_shared_library(program)
    look_up(program, network)


def test_find_package_serves_a_project_in_c_from_the_package(made, network, tmp_path):
    lines = ["find_package(kadgate REQUIRED)", "target_link_libraries(user kadgate::kadgate)"]
    program = build(tmp_path, "ping.c", lines, f"-DCMAKE_PREFIX_PATH={made.deb}/usr")
    assert run(program, network.records[0]).stdout.startswith("127.0.0.1:")


@pytest.mark.parametrize("static", [False, True], ids=["shared", "static"])
def test_pkg_config_has_the_flags(made, network, tmp_path, static):
    [pc] = made.prefix.glob("**/kadgate.pc")
    flags = run("pkg-config", "--cflags", "--libs", *["--static"] * static, pc).stdout
    if static:
        flags = flags.replace("-lkadgate", "-l:libkadgate.a")
    program = tmp_path / "ping"
    run("cc", "-o", program, paths.SOURCE / "examples/ping.c", *shlex.split(flags))
    assert links_shared_library(program) != static
    env = {"LD_LIBRARY_PATH": str(pc.parents[1])}
    assert run(program, network.records[0], env=env).stdout.startswith("127.0.0.1:")


def test_the_crawler_of_the_embedding_guide_builds_and_runs(made, tmp_path):
    assert len((paths.SOURCE / "examples/crawl.cc").read_text().splitlines()) < 40
    [pc] = made.prefix.glob("**/kadgate.pc")
    installed = {"PKG_CONFIG_PATH": str(pc.parent), "LD_LIBRARY_PATH": str(pc.parents[1])}
    printed = manual.follow(manual.examples("docs/embedding.md")[0], tmp_path, **installed)
    assert len(set(printed.split())) == 20


def test_fetch_content_builds_the_core_alone(made, network, tmp_path):
    lines = [
        "include(FetchContent)",
        f"FetchContent_Declare(kadgate GIT_REPOSITORY {made.url} GIT_TAG main)",
        "FetchContent_MakeAvailable(kadgate)",
        "target_link_libraries(user kadgate::kadgate)",
    ]
    program = build(tmp_path, "lookup.cc", lines)
    cache = (tmp_path / "build/CMakeCache.txt").read_text()
    assert "secp256k1" in cache
    assert not re.findall(
        "CLI11|tomlplusplus|nlohmann|ngtcp2|wslay|http_parser|llhttp|GTest", cache
    )
    [plugins] = made.prefix.glob("lib/**/plugins")
    look_up(program, network, env={"KADGATE_PLUGIN_PATH": str(plugins)})
