"""Whole ethereumjs nodes that know nobody but kadgate, alone and beside geth."""

from tests.clients.chain import Chain
from tests.clients.nodes import EthereumJs, Geth, wait_for_mesh
from tests.lab.kurtosis import Enclave
from tests.support.crawls import read_crawl
from tests.support.names import new_key
from tests.support.waiting import wait_until


def test_two_ethereumjs_nodes_connect(chain):
    url = chain.bootnode().page("/enode-plain")
    wait_for_mesh(chain.ethereumjs(url), chain.ethereumjs(url))


def test_both_clients_take_what_kurtosis_hands_them(lab):
    enclave = Enclave(lab, public=True)
    chain = Chain(lab, enclave.folder)
    enclave.genesis_hash = chain.hash
    enclave.start(enclave.command_line()).first_line()
    url, record = enclave.route("/enode"), enclave.route("/el-enr")
    wait_for_mesh(*(Geth(enclave.new_host(), chain.genesis).start(record, "v5") for _ in range(2)))
    wait_for_mesh(*(EthereumJs(enclave.new_host(), chain.genesis).start(url) for _ in range(2)))
    assert enclave.stray_packets() == 0


def test_identify_names_both(chain, tmp_path):
    bootnode = chain.bootnode()
    chain.geth(bootnode.page("/el-enr"), "v5")
    (key := tmp_path / "key").write_text(new_key())
    ethereumjs = chain.ethereumjs(bootnode.page("/enode-plain"), key.read_text())
    # It has no record and no discv5, so no crawl meets it. A node under its key leads to its port.
    ethereumjs.host.bootnode("--key", key, "--enr", "tcp=int:30303", "--bootnodes", bootnode.record)
    wait_until(lambda: len(bootnode.table()) == 2, "both to be listed")
    file = tmp_path / "crawl.ndjson"
    chain.lab.public_host().kadgate("crawl", file, "--identify", "--bootnodes", bootnode.record)
    rows = read_crawl(file).values()
    names = {(row.get("agent_client"), row.get("agent_version")) for row in rows}
    assert names >= {("geth", "1.17.10"), ("ethereumjs", "0.10.5")}
