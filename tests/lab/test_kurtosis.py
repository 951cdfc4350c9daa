"""The image's /app/bootnodoor, given the command lines that Kurtosis builds."""

import signal

import pytest

from tests.lab.kurtosis import PLACEHOLDER, SCRIPT, Enclave
from tests.support import networks
from tests.support.cli import kadgate_json, run
from tests.support.names import new_key
from tests.support.waiting import wait_until


@pytest.fixture
def enclave(lab):
    return Enclave(lab)


@pytest.mark.parametrize(
    "further, port",
    [
        pytest.param("", 9000, id="a new network"),
        pytest.param("--log-level=debug", 36001, id="a published port"),
        pytest.param(f"--cl-bootnodes {PLACEHOLDER} --el-bootnodes ", 9000, id="a remote enclave"),
        pytest.param("--cl-bootnodes  --el-bootnodes  --log-level warn", 9000, id="empty lists"),
    ],
)
def test_it_serves_the_routes_and_sends_to_no_stranger(enclave, further, port):
    node = enclave.start(enclave.command_line(further, port=port))
    enclave.check_service(node, port)
    assert node.stop() == 0
    assert enclave.stray_packets() == 0


def test_sighup_reaches_the_node_and_keeps_its_key(enclave):
    node = enclave.start(enclave.command_line())
    first = node.first_line()
    networks.write_execution(enclave.folder, shanghaiTime=0, cancunTime=2**33)
    node.send_signal(signal.SIGHUP)
    wait_until(lambda: enclave.route("/enr").strip() != first, "the new fork to be published")
    enclave.check_service(node)
    assert enclave.stray_packets() == 0


def test_a_packet_to_a_stranger_would_be_counted(enclave):
    stranger = enclave.lab.public_host().bootnode().first_record
    enclave.start(enclave.command_line("--cl-bootnodes", stranger))
    wait_until(enclave.stray_packets, "a packet to be counted")


def test_a_devnet_joins_the_bootnodes_that_it_is_given_and_no_others(enclave):
    unnamed = enclave.lab.public_host().bootnode().first_record
    (enclave.folder / "bootstrap_nodes.txt").write_text(unnamed)
    beacon, by_record, by_url = (enclave.new_host().bootnode("--discv4") for _ in range(3))
    lists = (
        f"--cl-bootnodes {beacon.first_record}",
        f"--el-bootnodes {by_record.first_record},{by_url.page('/enode')}",
    )
    node = enclave.start(enclave.command_line(*lists))
    node_id = kadgate_json("enr", "show", node.first_line())[0]["id"]
    wait_until(lambda: all(node_id in each.table() for each in (beacon, by_record)), "discv5 peers")
    wait_until(lambda: by_url.metric("kadgate_discv4_table_peers"), "a discv4 peer")
    assert enclave.stray_packets() == 0


def test_a_public_networks_folder_has_the_execution_layer_alone(enclave):
    for file in enclave.folder.iterdir():
        if file.name != "genesis.json":
            file.unlink()
    enclave.start(enclave.command_line()).first_line()
    assert "eth" in kadgate_json("enr", "show", enclave.route("/el-enr"))[0]["entries"]


def test_extra_arguments_win_and_may_be_kadgates_own(enclave):
    (file := enclave.lab.folder / "key").write_text(new_key())
    further = f"--private-key {file} --web-port 8081 -- --enr client=text:ours"
    record = enclave.start(enclave.command_line(further)).first_line()
    (shown,) = kadgate_json("enr", "show", record)
    assert shown["id"] == kadgate_json("key", "show", file)[0]["id"]
    assert "client" in shown["entries"]
    assert enclave.engine.sh(f"curl -fsS http://{enclave.host.ip4}:8081/enr").strip() == record


def test_a_faulty_key_is_not_shown(enclave):
    node = enclave.start(enclave.command_line(keys=f"--private-key {enclave.key[:-1]}"))
    assert node.wait() == 2
    assert "not a key" in "".join(node.log) and enclave.key[:16] not in "".join(node.log)


@pytest.mark.parametrize(
    "words, message",
    [
        ("--el-private-key KEY --cl-private-key KEY", "set separate_keys: false"),
        ("--devnet-shim=KEY", "cannot honour --devnet-shim"),
        ("--enr-ip --private-key KEY", "--enr-ip needs a value"),
        ("--web-ui KEY", "takes true or false"),
        ("--bind-port 9000 KEY", "neither a flag nor"),
        ("--private-key KEY", "give --cl-config or --el-config"),
        ("--cl-config a/config.yaml --el-config b/genesis.json", "of one folder"),
        ("--cl-config a/other.yaml", "of one folder"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(words, message):
    key = new_key()
    said = run(SCRIPT, *words.replace("KEY", key).split(), status=2).stderr
    assert message in said and key not in said


@pytest.mark.parametrize(
    "flags, entry",
    [("--cl-config {}/config.yaml", "eth2"), ("--el-config {}/genesis.json", "eth")],
)
def test_one_config_serves_one_layer(enclave, flags, entry):
    line = f"exec /app/bootnodoor {flags.format('/network-configs')}"
    record = enclave.start(f"{line} --el-genesis-hash {networks.HASH}").first_line()
    assert {"eth", "eth2"} & set(kadgate_json("enr", "show", record)[0]["entries"]) == {entry}
