"""What lacks its library is left out with a notice, and the rest still builds and serves."""

import os
import shutil

from tests.support import paths
from tests.support.cli import run, run_build


def configure(folder, *settings, **options):
    """Hides each library beyond the core's but CLI11."""
    modules = folder / "modules"
    modules.mkdir(exist_ok=True)
    (modules / "libngtcp2.pc").write_text("Name: old\nDescription: too old\nVersion: 0.1\n")
    for name in "tomlplusplus", "yaml-cpp", "libmaxminddb":
        (modules / f"{name}.pc").write_text("Name: a\nDescription: a\nVersion: 3\nRequires: no\n")
    hidden = [
        f"-D{name}_LIBRARY=" for name in ("wslay", "llhttp", "http_parser", "miniupnpc", "natpmp")
    ]
    hidden.append("-DCMAKE_DISABLE_FIND_PACKAGE_nlohmann_json=ON")
    command = ("cmake", "-S", paths.SOURCE, "-B", folder, "-G", "Ninja", *hidden, *settings)
    return run(*command, env=dict(os.environ, PKG_CONFIG_PATH=str(modules)), **options).stderr


def test_the_program_serves_without_the_optional_libraries_and_says_what_it_lacks(spawn, cleanup):
    # Beside the usual build, and with its settings, so that the compiler's cache has most of it.
    folder = paths.SOURCE / "build-lean"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    cleanup.callback(shutil.rmtree, folder)
    settings = ["-DCMAKE_CXX_COMPILER_LAUNCHER=ccache"] if shutil.which("ccache") else []
    notices = configure(folder, *settings, f"-DKADGATE_WERROR={paths.IN_CI}")
    for part in "the dcp plug-in", "the ed25519-quic plug-in", "--config", "--http", "the reading":
        assert f"leaving out {part}" in notices
    run_build("ninja", "-C", folder, "-j", os.cpu_count(), "kadgate_cli")

    program = folder / "kadgate"
    assert sorted(so.stem for so in folder.glob("plugins/*.so")) == ["erlang", "psyc"]
    record = spawn(program, "bootnode", "--listen", "127.0.0.1:0").first_line()
    crawl = (program, "crawl", folder / "a.json", "--bootnodes", record)
    run(*crawl)
    assert "built without nlohmann-json" in run(*crawl, status=2).stderr
    done = run(program, "crawl", folder / "a.csv", "--geo", "a.mmdb", status=2)
    assert "built without libmaxminddb" in done.stderr
    (folder / "config.yaml").touch()
    assert "built without yaml-cpp" in run(program, "network", "show", folder, status=2).stderr
    assert "leaving out port mapping by UPnP" in notices
    assert "built without" in run(program, "bootnode", "--nat", "any", status=2).stderr
    for flag in "--config", "--http":
        done = run(program, "bootnode", "--listen", "127.0.0.1:0", flag, "127.0.0.1:0", status=2)
        assert f"{flag}: this kadgate was built without" in done.stderr


def test_without_cli11_the_library_is_still_configured(tmp_path):
    notices = configure(tmp_path, "-DCMAKE_DISABLE_FIND_PACKAGE_CLI11=ON")
    assert "leaving out the kadgate program, which needs CLI11" in notices
    assert "libkadgate.so" in (tmp_path / "build.ninja").read_text()


def test_a_build_that_must_have_every_part_fails(tmp_path):
    assert "the dcp plug-in needs" in configure(tmp_path, "-DKADGATE_REQUIRE_ALL=ON", status=1)


def test_on_another_distribution_run_names_the_libraries(tmp_path):
    (tmp_path / "bin").mkdir()
    for name in "bash", "cat", "dirname", "grep":
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))
    shutil.copy(paths.SOURCE / "run", tmp_path)
    shutil.copytree(paths.SOURCE / "packaging", tmp_path / "packaging")
    env = {"PATH": str(tmp_path / "bin"), "HOME": str(tmp_path)}
    text = run(tmp_path / "run", "build", env=env, status=127).stderr
    assert "libsecp256k1" in text and "ngtcp2" in text
