"""--identify earns no ban from peers that keep other clients' rules. See each peer's rules.go."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.interop import named
from tests.support import names, paths
from tests.support.cli import kadgate, kadgate_json, run
from tests.support.crawls import read_crawl
from tests.support.ports import free_port
from tests.support.waiting import wait_until


@pytest.mark.parametrize(
    "rule, stage", [("reth", "before"), ("slow-reth", "after"), ("besu", "after")]
)
def test_an_execution_client_is_named_and_bans_nobody(spawn, bootnode, tmp_path, rule, stage):
    server = named.geth(spawn, rule, "--rule", rule, "--key", key := names.new_key())
    record = names.front(bootnode, tmp_path, key, server.first_line(), "--enr", names.ETH)
    assert names.identify(tmp_path, record)[0] == [rule]
    assert server.read_line() == f"client quitting {stage} Hello"


def test_reth_gets_no_handshake_for_the_other_nodes_that_name_its_port(spawn, bootnode, tmp_path):
    listen = ("--listen", f"127.0.0.1:{free_port()}")
    server = named.geth(spawn, "reth", "--rule", "reth", "--key", key := names.new_key(), *listen)
    front = (server.first_line(), "--enr", names.ETH)
    others = [names.front(bootnode, tmp_path, names.new_key(), *front) for _ in range(2)]
    owner = names.front(bootnode, tmp_path, key, *front, *listen)
    agents, log = names.identify(tmp_path, *others, owner)
    assert agents == [None, None, "reth"]
    assert server.output[1:] == ["client quitting before Hello"]
    assert log.count("its TCP port is another node's") == 2


@pytest.mark.parametrize("rule", ["caplin-1", "caplin-2"])
def test_caplin_gets_an_answer_to_its_status_request(spawn, bootnode, tmp_path, rule):
    host = named.go_libp2p(spawn, key := names.new_key(), "erigon/caplin", rule=rule)
    record = names.front(bootnode, tmp_path, key, host.first_line(), "--enr", names.ETH2)
    names.identify(tmp_path, record)
    assert host.wait_for_output("^verdict: (.*)")[1] == "digest 00000000"
    (row,) = read_crawl(tmp_path / "named.ndjson").values()
    assert row["agent_client"] == "caplin"


class Prysm:
    def __init__(self, spawn, bootnode, folder):
        self.folder = folder
        self.host = named.go_libp2p(spawn, key := names.new_key(), "Prysm/v6.0.4", rule="prysm")
        port = self.host.first_line()
        self.record = names.front(bootnode, folder, key, port, "--enr", names.ETH2)
        self.env = dict(os.environ, XDG_STATE_HOME=str(folder / "state"))
        self.key_file = folder / "state/kadgate/identify.key"

    def crawl(self, number, *flags, enter=()):
        flags = ("--identify", "--bootnodes", self.record, *flags)
        file = self.folder / f"{number}.csv"
        return run(*enter, paths.KADGATE, "crawl", file, *flags, env=self.env).stderr

    def verdicts(self, count):
        def lines():
            found = [line for line in list(self.host.output) if line.startswith("verdict: ")]
            return len(found) >= count and found

        return {line.removeprefix("verdict: ") for line in wait_until(lines, f"{count} calls")}


@pytest.fixture
def prysm(spawn, bootnode, tmp_path):
    return Prysm(spawn, bootnode, tmp_path)


def peer_id(key_file):
    (made,) = kadgate_json("enr", "new", "--key", key_file)
    return kadgate_json("enr", "show", made["record"])[0]["decoded"]["peer_id"]


def test_prysm_sees_one_id_from_every_run_and_it_is_no_discovery_key(prysm, monitor, tmp_path):
    kadgate("key", "new", own := tmp_path / "client-of-the-operator.key")
    with ThreadPoolExecutor(4) as pool:  # They race to make the key.
        list(pool.map(prysm.crawl, range(4)))
    prysm.crawl(4, "--key", own)
    monitor("--bootnodes", prysm.record, "--identify", env=prysm.env)
    assert "bad IP" not in (verdicts := prysm.verdicts(6))
    assert verdicts == {"good " + peer_id(prysm.key_file)}
    discovery_keys = own, prysm.key_file.with_name("client.key")
    assert peer_id(prysm.key_file) not in map(peer_id, discovery_keys)
    assert prysm.key_file.stat().st_mode & 0o777 == 0o600


def test_a_damaged_key_is_left_alone_and_the_id_still_lasts(prysm):
    prysm.key_file.parent.mkdir(parents=True)
    prysm.key_file.write_text("damaged")
    for number in range(2):
        log = prysm.crawl(number)
        assert "identify.key" in log and "derived from this machine's ID" in log
    assert len(prysm.verdicts(2)) == 1
    assert prysm.key_file.read_text() == "damaged"


def test_so_it_does_where_no_shared_folder_can_be_written(prysm):
    prysm.env.update(XDG_STATE_HOME="/dev/null", HOME="/dev/null")
    # The last choice is made read-only, in a mount namespace of the command's own.
    last = f"/tmp/kadgate-{os.geteuid()}"
    script = f'mkdir -p -m 700 {last}; mount -t tmpfs -o ro none {last}; exec "$@"'
    enter = ("unshare", "--map-current-user", "--keep-caps", "--mount", "sh", "-ec", script, "sh")
    for number in range(2):
        assert "no shared folder can be written" in prysm.crawl(number, enter=enter)
    assert len(prysm.verdicts(2)) == 1
