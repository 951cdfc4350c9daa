"""The DCP plug-in against the real dcp-client, in both roles."""

import json
import os
import time

import pytest

from tests.support import paths
from tests.support.cli import kadgate
from tests.support.ports import free_port

OURS, THEIRS, OWNER, STRANGER = "11" * 32, "22" * 32, "33" * 32, "44" * 32


class DcpClient:
    def __init__(self, process):
        self.process = process
        self.address = self.call("address")

    def call(self, *command):
        self.process.write_line(json.dumps(command))
        answer = json.loads(self.process.read_line())
        assert "error" not in answer, answer
        return answer["result"]

    def ask(self, operation, **details):
        return self.call("requests", {"operation": operation, **details})["answers"][0]

    def listen(self):
        port = free_port()
        self.call("listen", port)
        return port


@pytest.fixture
def client(spawn, tmp_path):
    program = paths.PEERS / "dcp" / "peer"
    assert program.exists(), "run tests/interop/peers.sh build dcp"
    return DcpClient(spawn(program, THEIRS, env={**os.environ, "HOME": str(tmp_path)}))


@pytest.fixture
def dcp(tmp_path):
    """dcp(KEY) is the start of a SPEC."""

    def spec(key):
        (tmp_path / key[:2]).write_text(key)
        return f"dcp:key={tmp_path / key[:2]}"

    return spec


def address(spec):
    return kadgate("auth", spec, "address").stdout.strip()


def test_we_connect_keep_alive_and_close(client, dcp):
    done = kadgate("auth", "check", dcp(OURS), f"127.0.0.1:{client.listen()}")
    assert client.address in done.stdout
    client.process.wait_for_log("^closed$")
    assert client.process.log == [
        "request connect",
        f"session {address(dcp(OURS))}",
        "request keepalive",
        "request close",
        "closed",
    ]


def test_we_refuse_a_target_that_is_not_listed_and_leave_it_running(client, dcp):
    target = f"127.0.0.1:{client.listen()}"
    done = kadgate("auth", "check", f"{dcp(OURS)},allow={address(dcp(OWNER))}", target, status=1)
    assert "not_allowed" in done.stdout + done.stderr
    kadgate("auth", "check", f"{dcp(OURS)},allow={client.address}", target)


def test_it_connects_keeps_alive_and_closes(client, dcp, bootnode):
    port = free_port()
    bootnode("--gate", f"{dcp(OURS)},allow={client.address},listen=127.0.0.1:{port}")
    assert client.call("connect", port) == address(dcp(OURS))
    assert client.call("keepalive") == {"success": True}
    batch = [{"operation": name} for name in ("kadgate-member", "v3", "transfer")]
    assert client.call("requests", *batch) == {
        "answers": [{"member": True}, "ENOV3", "EINVAL"],
        "batched": True,
    }
    assert client.ask("v3", validity={"time": time.time() + 3600}) == "ETIMETRAVEL"
    assert client.ask("v3", validity={"time": time.time() - 3600}) == "EEXPIRED"
    client.call("close")
    client.process.wait_for_log("closed")
    assert client.process.log == ["closed"]


def test_its_cheque_is_honoured_once_also_across_a_restart(client, dcp, bootnode, tmp_path):
    port = free_port()
    gate = f"{dcp(OURS)},owner={address(dcp(OWNER))},listen=127.0.0.1:{port}"
    cheque = {"authorizer": OWNER, "validity": {"stamp": "no. 1"}}
    node = bootnode("--gate", gate, "--datadir", tmp_path / "data")
    client.call("connect", port)
    assert client.ask("kadgate-member") == {"member": False}
    assert client.ask("kadgate-member", authorizer=STRANGER) == {"member": False}
    assert client.ask("kadgate-member", **cheque) == {"member": True}
    assert client.ask("kadgate-member", **cheque) == "EDUP"
    client.call("close")

    node.stop(9)
    bootnode("--gate", gate, "--datadir", tmp_path / "data")
    client.call("connect", port)
    assert client.ask("kadgate-member", **cheque) == "EDUP"
    assert client.ask("kadgate-member", authorizer=OWNER) == {"member": True}


def test_its_keystore_signs_a_grant_that_its_wallet_verifies(client, dcp, tmp_path):
    (tmp_path / "owner.keystore").write_text(json.dumps(client.call("keystore", OWNER, "pä ss ")))
    (tmp_path / "passphrase").write_text("pä ss \n", encoding="utf-8")
    spec = f"dcp:key={tmp_path / 'owner.keystore'},passphrase-file={tmp_path / 'passphrase'}"
    grant = json.loads(kadgate("auth", spec, "grant", client.address, "90d").stdout)
    owner = address(dcp(OWNER))
    assert client.call("verify", owner, grant["payload"], grant["auth"][owner]) is True
    grant["payload"]["validity"]["ttl"] += 1
    assert client.call("verify", owner, grant["payload"], grant["auth"][owner]) is False


def test_a_node_that_announces_its_port_is_admitted_only_with_its_key(client, dcp, bootnode):
    port = client.listen()
    policy = f"allow={client.address},allow={address(dcp(OURS))},allow={address(dcp(STRANGER))}"

    def lookup(key, status):
        record = bootnode("--gate", f"{dcp(key)},{policy},announce={port}").first_line()
        options = "--bootnodes", record, "--gate", f"{dcp(OURS)},{policy}"
        return record in kadgate("lookup", "00" * 32, "--json", *options, status=status).stdout

    assert lookup(THEIRS, 0)
    assert f"session {address(dcp(OURS))}" in client.process.log
    assert not lookup(STRANGER, 1)
