"""--gate, --private, SIGHUP and `kadgate auth`, through the program."""

import ctypes.util
import json
import signal

import pytest

from tests.support import cli, paths
from tests.support.gates import LISTEN, announced_port, node_id, wait_for_verdict
from tests.support.waiting import wait_until

SECRET = "NEVERPRINTTHIS"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in ("cookie", SECRET), ("guess", "GUESSED"), ("empty", "\n"):
        (tmp_path / name).write_text(text)


def erlang(name, *options, cookie="cookie"):
    return ",".join([f"erlang:cookie-file={cookie},epmd=off,name={name}@h", *options])


def found(target, start, *flags):
    """The IDs that a lookup returns."""
    done = cli.kadgate("lookup", target, "--bootnodes", start, "--json", *flags, status=None)
    return {json.loads(line)["id"] for line in done.stdout.splitlines()}


def test_list_names_every_plugin():
    listed = {each["name"]: each["record_key"] for each in cli.kadgate_json("auth", "list")}
    assert listed == {"erlang": "erl", "ed25519-quic": "edq", "dcp": "dcp", "psyc": "psyc"}
    assert "cookie-file=FILE" in cli.kadgate("auth", "list").stdout


@pytest.mark.parametrize(
    "flags, cause",
    [
        (["--gate", "erlang:cookie-file=cookie,colour=red"], 'unknown option "colour"'),
        (["--gate", "erlang:name=a@h"], "cookie-file=FILE is missing"),
        (["--gate", "erlang:cookie-file=absent"], "cannot read absent"),
        (["--gate", "erlang:cookie-file=empty"], "the cookie is empty"),
        (["--gate", "ed25519-quic:key-dir=k,cookie-file=empty"], "the cookie is empty"),
        (["--gate", "ed25519-quic:key-dir=k,trust=all"], "not one of tofu, strict"),
        (["--gate", "erlong"], 'no plug-in is called "erlong"'),
        (["--gate", "./cookie"], "./cookie is no usable plug-in"),
        (["--gate", ""], "no NAME"),
        (["--gate", erlang("a"), "--gate", erlang("b")], "given twice"),
        (["--gate", erlang("a"), "--gate-policy", "most"], "takes any or all"),
        (["--private"], "needs a gate"),
    ],
)
def test_bad_settings_stop_start_up_with_the_cause(flags, cause):
    done = cli.kadgate("bootnode", "--listen", "127.0.0.1:0", *flags, status=2)
    assert cause in done.stderr
    assert done.stdout == "" and SECRET not in done.stderr


def test_a_library_that_is_no_plugin_stops_start_up():
    ctypes.CDLL(ctypes.util.find_library("m"))
    with open("/proc/self/maps") as maps:
        library = next(line.split()[-1] for line in maps if "/libm.so" in line)
    done = cli.kadgate("bootnode", "--listen", "127.0.0.1:0", "--gate", library, status=2)
    assert "does not export kadgate_auth_plugin_entry" in done.stderr


def test_check_prints_the_principal_or_the_reason(bootnode):
    gate = erlang("a", LISTEN)
    target = f"127.0.0.1:{announced_port(bootnode('--gate', gate), 'erl')}"
    assert cli.kadgate("auth", "check", gate, target).stdout == "a@h\n"
    assert cli.kadgate_json("auth", "check", erlang("b"), target) == [
        {"passed": True, "address": target, "principal": "a@h"}
    ]
    (refused,) = cli.kadgate_json("auth", "check", erlang("b", cookie="guess"), target, status=1)
    assert refused["reason"] == "wrong_cookie"
    assert "unreachable" in cli.kadgate("auth", "check", gate, "127.0.0.1:1", status=1).stdout
    assert "HOST:PORT" in cli.kadgate("auth", "check", gate, "nowhere", status=2).stderr


def test_a_private_node_shows_its_peers_to_members_alone(bootnode):
    hub = bootnode("--gate", erlang("hub", LISTEN), "--private")
    member = bootnode("--gate", erlang("b", LISTEN), "--private", "--bootnodes", hub.first_line())
    wait_for_verdict(hub, "admitted", member)
    both = {node_id(hub), node_id(member)}
    assert found(node_id(member), hub.first_line(), "--gate", erlang("client")) == both
    assert found(node_id(member), hub.first_line()) == {node_id(hub)}
    assert found(node_id(member), hub.first_line(), "--gate", erlang("c", cookie="guess")) == set()
    cli.kadgate("ping", hub.first_line())
    assert SECRET not in "".join(hub.log)


def test_sighup_evicts_a_withdrawn_member_and_survives_a_bad_file(bootnode, tmp_path):
    (tmp_path / "allow").write_text("stays@h\ngoes@h\n")
    hub = bootnode("--gate", erlang("hub", LISTEN, "allow=./allow"))
    start = hub.first_line()
    stays = bootnode("--gate", erlang("stays", LISTEN, "allow=hub@h"), "--bootnodes", start)
    goes = bootnode("--gate", erlang("goes", LISTEN, "allow=hub@h"), "--bootnodes", start)
    everyone = {node_id(hub), node_id(stays), node_id(goes)}
    wait_until(lambda: found(node_id(goes), start) == everyone, "both members in the table")

    (tmp_path / "allow").write_text("stays@h\nno name\n")
    hub.send_signal(signal.SIGHUP)
    hub.wait_for_log(r"old credentials stay in force: erlang: ./allow:2")
    assert found(node_id(goes), start) == everyone

    (tmp_path / "allow").write_text("stays@h\n")
    hub.send_signal(signal.SIGHUP)
    assert wait_for_verdict(hub, "evicted", goes) == "erlang: not_allowed (goes@h)"
    assert found(node_id(goes), start) == everyone - {node_id(goes)}


def test_pins_from_the_commands_admit_a_node_after_sighup(bootnode):
    gate = "ed25519-quic:key-dir={0},name={0}@h,trust={1}," + LISTEN
    hub = bootnode("--gate", gate.format("hub", "strict"))
    peer = bootnode("--gate", gate.format("peer", "tofu"), "--bootnodes", hub.first_line())
    peer.wait_for_log("warning: ed25519-quic: trust=tofu without cookie-file admits any newcomer")
    assert wait_for_verdict(hub, "refused", peer).startswith("ed25519-quic: untrusted_key")

    key = cli.kadgate("auth", "ed25519-quic:key-dir=peer", "show").stdout.split()[1]
    cli.kadgate("auth", "ed25519-quic:key-dir=hub", "pin", "add", "peer@h", key)
    for node in hub, peer:
        node.send_signal(signal.SIGHUP)
    assert wait_for_verdict(hub, "admitted", peer) == "by ed25519-quic as peer@h"
    wait_for_verdict(peer, "admitted", hub)
    assert cli.kadgate("auth", "ed25519-quic:key-dir=peer", "pin", "list").stdout[:6] == "hub@h "
    assert "commands are" in cli.kadgate("auth", "ed25519-quic:key-dir=hub", "x", status=2).stderr


def test_a_gated_devnet_gives_each_node_its_own_files(spawn):
    gate = "ed25519-quic:cookie-file=cookie,key-dir=keys/"
    devnet = spawn(paths.KADGATE, "devnet", "--nodes", 6, "--gate", gate + "{n}," + LISTEN)
    start = devnet.first_line()
    wait_until(lambda: len(found("00" * 32, start, "--gate", gate + "client")) == 6, "six nodes")


def test_the_example_plugin_gates_a_network(bootnode):
    gate = f"{paths.BUILD}/examples/plugin/password.so:{LISTEN},file="
    hub = bootnode("--gate", gate + "cookie")
    member = bootnode("--gate", gate + "cookie", "--bootnodes", hub.first_line())
    outsider = bootnode("--gate", gate + "guess", "--bootnodes", hub.first_line())
    assert wait_for_verdict(hub, "admitted", member) == "by password as member"
    assert wait_for_verdict(hub, "refused", outsider) == "password: wrong_password"
