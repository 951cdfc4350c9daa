"""The DCP and PSYC plug-ins through the program, set up as their pages say."""

import signal
import socket

import pytest

from tests.support.cli import kadgate
from tests.support.gates import LISTEN, announced_port, wait_for_verdict


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def new_address(name):
    kadgate("key", "new", name)
    return kadgate("auth", f"dcp:key={name}", "address").stdout.strip()


def test_a_grant_admits_its_holder_until_sighup_denies_it(bootnode, tmp_path):
    address = {name: new_address(name) for name in ("owner", "rival", "hub", "member", "other")}
    (tmp_path / "denied").write_text("")

    def start(name, issuer, *flags):
        grant = kadgate("auth", f"dcp:key={issuer}", "grant", address[name], "90d").stdout
        (tmp_path / f"{name}.grant").write_text(grant)
        gate = f"dcp:key={name},grant={name}.grant,owner={address['owner']},deny=denied,{LISTEN}"
        return bootnode("--gate", gate, *flags)

    hub = start("hub", "owner")
    member = start("member", "owner", "--bootnodes", hub.first_line())
    other = start("other", "rival", "--bootnodes", hub.first_line())
    assert address["member"] in wait_for_verdict(hub, "admitted", member)
    assert f"bad_grant (the grant is from {address['rival']})" in wait_for_verdict(
        hub, "refused", other
    )
    (tmp_path / "denied").write_text(address["member"])
    hub.send_signal(signal.SIGHUP)
    assert "not_allowed" in wait_for_verdict(hub, "evicted", member)


def test_a_peers_text_is_escaped_in_the_log(bootnode):
    node = bootnode("--gate", f"psyc:verify=dns,uniform=b.example,allow=*,{LISTEN}")
    with socket.create_connection(("127.0.0.1", announced_port(node, "psyc"))) as peer:
        peer.sendall(b"|\n\n_error_circuit\n\x1b[2J\nforged line\n|\n")
        node.wait_for_log(r"_error_circuit \\x1b\[2J\\x0aforged line")
