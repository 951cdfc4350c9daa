"""The commands that ask a network something, and those that read keys and records."""

import json
import stat

import pytest

from tests.support import paths
from tests.support.cli import kadgate, kadgate_json
from tests.support.process import Process
from tests.support.waiting import wait_until


@pytest.fixture(scope="module")
def devnet(tmp_path_factory):
    """The records of 30 running nodes, as `enr show` gives them."""
    file = tmp_path_factory.mktemp("devnet") / "records"
    with Process(paths.KADGATE, "devnet", "--nodes", 30, "--records", file) as network:
        first = network.first_line()
        nodes = kadgate_json("enr", "show", file)
        assert len(nodes) == 30 and nodes[0]["record"] == first
        yield nodes
        assert network.stop() == 0


def test_ping_and_talk(devnet):
    node = devnet[3]
    assert kadgate_json("ping", node["record"])[0]["seq"] == node["seq"]
    assert kadgate_json("talk", node["record"], "unknown", "00ff")[0]["response"] == ""
    assert "does not fit" in kadgate("talk", node["record"], "p", "00" * 1200, status=2).stderr


@pytest.mark.parametrize("paths_", [1, 4])
def test_lookup_gives_the_16_closest_in_order(devnet, paths_):
    target = devnet[7]["id"]
    closest = sorted((node["id"] for node in devnet), key=lambda id: int(id, 16) ^ int(target, 16))
    args = "lookup", target, "--paths", paths_, "--bootnodes", devnet[0]["record"]
    wait_until(lambda: [node["id"] for node in kadgate_json(*args)] == closest[:16])


def test_lookup_repeat_sums_up(devnet):
    [summary] = kadgate_json("lookup", "--repeat", 5, "--bootnodes", devnet[0]["record"])
    assert summary["lookups"] == 5 and summary["requests_per_lookup"] >= 16
    assert summary["p50_ms"] <= summary["p99_ms"] <= summary["max_ms"]


def test_resolve_by_id(devnet):
    through = "--bootnodes", devnet[0]["record"]
    assert kadgate("resolve", devnet[9]["id"], *through).stdout == devnet[9]["record"] + "\n"
    assert "not found" in kadgate("resolve", "00" * 32, *through, status=1).stderr


def test_resolve_gives_the_newer_record(bootnode, tmp_path):
    old = bootnode("--datadir", tmp_path)
    port = kadgate_json("enr", "show", old.first_line())[0]["entries"]["udp"]
    old.stop()
    new = bootnode("--datadir", tmp_path, "--listen", f"127.0.0.1:{port}", "--enr", "a=01")
    assert kadgate("resolve", old.first_line()).stdout == new.first_line() + "\n"


def test_silence_is_exit_1_and_no_bootnode_is_exit_2(bootnode):
    node = bootnode("--protocol-id", "other1")
    record, hurry = node.first_line(), ("--request-timeout", "50ms")
    assert "no answer" in kadgate("ping", record, *hurry, status=1).stderr
    assert "no node answered" in kadgate("lookup", "--bootnodes", record, *hurry, status=1).stderr
    assert "--bootnodes" in kadgate("lookup", "00" * 32, status=2).stderr
    assert "netrestrict" in kadgate("ping", record, "--netrestrict", "::1", status=2).stderr
    kadgate("ping", record, "--protocol-id", "other1")


def test_one_bad_entry_in_a_list_is_a_warning(devnet, tmp_path):
    file = tmp_path / "bootnodes.yaml"
    good = devnet[0]["record"]
    file.write_text(f"- {good[:-9]}\n- enode://00@127.0.0.1:1\n- {good}")
    done = kadgate("lookup", "--bootnodes", file)
    assert len(done.stdout.splitlines()) == 16
    assert "bootnodes.yaml:1: " in done.stderr and "bootnodes.yaml:2: " in done.stderr


@pytest.mark.parametrize("layout, encoding", [
    ("{0}\n{1}", "utf-8-sig"),
    ("---\r\n# ours\r\n\r\n- \"{0}\" # first\r\n- '{1}'\r\n", "utf-16"),
    ('[\n  "{0}",\n  "{1}"\n]', "utf-8"),
    ("{0}, {1}\r", "utf-16-be"),
])
def test_a_list_reads_the_same_however_it_was_saved(devnet, tmp_path, layout, encoding):
    (tmp_path / "list").write_bytes(layout.format(*(n["record"] for n in devnet)).encode(encoding))
    done = kadgate("enr", "show", "--json", tmp_path / "list")
    assert [json.loads(line) for line in done.stdout.splitlines()] == devnet[:2]
    assert done.stderr == ""


def test_enr_show_reads_the_published_lists(shared):
    files = sorted((shared / "records").glob("*bootstrap_nodes.yaml"))
    done = kadgate("enr", "show", "--json", *files)
    assert len(files) == 3 and len(done.stdout.splitlines()) == 35 and done.stderr == ""
    enodes = kadgate("enr", "show", shared / "records" / "mainnet-enodes.yaml", status=2)
    assert enodes.stderr.count("enode:// URL") == 4


def test_key_and_record_of_eip_778(shared, tmp_path):
    vector = json.loads((shared / "vectors" / "discv5.json").read_text())["record"]
    (tmp_path / "key").write_text(vector["private-key"])
    assert kadgate_json("key", "show", tmp_path / "key")[0]["id"] == vector["node-id"]
    [shown] = kadgate_json("enr", "show", "-", input=vector["text"])
    assert (shown["id"], shown["entries"]["ip"]) == (vector["node-id"], vector["ip"])


def test_key_new_is_private_and_never_overwrites(bootnode, tmp_path):
    key = tmp_path / "key"
    [made] = kadgate_json("key", "new", key)
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    assert "never overwritten" in kadgate("key", "new", key, status=2).stderr
    assert kadgate_json("enr", "show", bootnode("--key", key).first_line())[0]["id"] == made["id"]
