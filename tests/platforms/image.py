"""The image that IMAGE names in buildah's store, run as its own configuration says."""

import json
import os
import signal

import pytest

from tests.lab import kurtosis
from tests.lab.network import Lab
from tests.support.cli import run


@pytest.fixture(scope="module")
def config():
    return json.loads(run("buildah", "inspect", os.environ["IMAGE"]).stdout)["Docker"]["config"]


@pytest.fixture
def container(isolated, config, cleanup, tmp_path):
    """container() makes a new one on the same volume, and returns the command that enters it.

    `files` is a folder to copy to the top of its file system.
    """
    [mount_point] = config["Volumes"]
    volume = tmp_path / "volume"

    def make(files=None):
        name = run("buildah", "from", "--pull-never", os.environ["IMAGE"]).stdout.strip()
        cleanup.callback(run, "buildah", "rm", name)
        top = run("buildah", "mount", name).stdout.strip()
        if files:
            run("cp", "-r", files, top)
        if not volume.exists():
            run("cp", "-a", top + mount_point, volume)
        # The root is read-only, as in compose.yaml.
        mounts = (
            f"mount --bind -o ro {top} {top} && mount --bind {volume} {top}{mount_point} && "
            f'mount -t proc proc {top}/proc && mount --rbind /dev {top}/dev && exec "$@"'
        )
        enter = ("chroot", f"--userspec={config['User']}", top)
        env = ("env", "-i", "-C", config["WorkingDir"], *config["Env"])
        return "unshare", "--mount", "sh", "-c", mounts, "-", *enter, *env

    return make


def test_it_serves_as_its_own_user_and_keeps_its_identity(container, config, spawn, tmp_path):
    kind, *health_check = config["Healthcheck"]["Test"]
    assert kind == "CMD"
    records = []
    for inside in container(), container():
        run(*inside, *health_check, status=1)
        node = spawn(*inside, *config["Entrypoint"], *config["Cmd"])
        records.append(node.first_line())
        assert os.stat(f"/proc/{node.pid}").st_uid == 10001
        assert "pong" in run(*inside, "kadgate", "ping", node.first_line()).stdout
        assert json.loads(run(*inside, *health_check).stdout)["status"] == "ok"
        node.send_signal(signal.SIGSTOP)
        run(*inside, *health_check, status=124)
        node.send_signal(signal.SIGCONT)
        assert node.stop(signal.Signals[config["StopSignal"]]) == 0
    assert records[0] == records[1]
    assert (tmp_path / "volume/node.key").stat().st_uid == 10001


def test_kurtosis_can_use_it_as_its_bootnode(container, config, cleanup, tmp_path):
    enclave = kurtosis.Enclave(Lab(cleanup, tmp_path))
    inside = container(files=enclave.folder)
    health_check = (*enclave.host.enter, *inside, *config["Healthcheck"]["Test"][1:])
    run(*health_check, status=1)
    node = enclave.host.spawn(*inside, "sh", "-c", enclave.command_line())
    enclave.check_service(node)
    assert os.stat(f"/proc/{node.pid}").st_uid == 10001
    assert json.loads(run(*health_check).stdout)["status"] == "ok"
    assert node.stop(signal.Signals[config["StopSignal"]]) == 0
    assert enclave.stray_packets() == 0
    assert (tmp_path / "volume/nodes.db").stat().st_uid == 10001


def test_it_has_every_plugin_and_no_compiler(container):
    inside = container()
    assert len(run(*inside, "kadgate", "auth", "list", "--json").stdout.splitlines()) == 4
    run(*inside, "c++", status=127)
