"""Crawls of real peers, and crawl files and DNS lists exchanged with geth's tools."""

import json
from pathlib import Path

import pytest

from tests.interop.peer import DEVP2P, REAL_KINDS, distance
from tests.support import cli
from tests.support.crawls import read_crawl, start_devnet
from tests.support.dns import TextServer, read_zone
from tests.support.waiting import wait_until

# geth signs only with a keystore. This one holds KEY, under the password "test".
KEY = "11" * 32
KEYSTORE = {
    "version": 3,
    "id": "00000000-0000-4000-8000-000000000000",
    "crypto": {
        "cipher": "aes-128-ctr",
        "cipherparams": {"iv": "00" * 16},
        "ciphertext": "fd97b4b08506f4b38dbe8c5f26ed92f441b629a09744a96e768b99f5c1cc614f",
        "kdf": "pbkdf2",
        "kdfparams": {"c": 1, "dklen": 32, "prf": "hmac-sha256", "salt": "00"},
        "mac": "300967ec49c4eb377d3f65901e40cc6f772a55142eb71ec4c66ebc200c0bd0d6",
    },
}
DOMAIN = "nodes.example"
NODES = Path(DOMAIN) / "nodes.json"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    NODES.parent.mkdir()


def crawl(path, *flags):
    cli.kadgate("crawl", path, *flags)
    return read_crawl(Path(path))


@pytest.mark.parametrize("sigp_flags", [(), ("--packet-filter",)], ids=["plain", "packet-filter"])
def test_reads_every_table_of_a_mixed_network(peer, spawn, tmp_path, sigp_flags):
    # Each peer is listed by the one before it alone, and has a table of several replies.
    crowd = start_devnet(spawn, 100, tmp_path)
    chain = [peer(kind, *(sigp_flags if kind == "sigp" else ())) for kind in REAL_KINDS * 2]
    for node, following in zip(chain, chain[1:]):
        node.add(following.record)
    for node in chain:
        node.at_once(f"add {record}" for record in crowd.values())
    tables = {node.id: node.table() for node in chain}

    found = crawl("all.ndjson", "--bootnodes", chain[0].record, "--neighbours")
    assert found.keys() == crowd.keys() | tables.keys()
    assert all(row["complete"] for row in found.values())
    for node in chain:
        assert len(tables[node.id]) > 40
        missed = tables[node.id].keys() - set(found[node.id]["neighbours"])
        # ChainSafe sends no more than 15 of a bucket's 16.
        buckets = {distance(node.id, other) for other in missed}
        assert not missed or (node.kind == "chainsafe" and len(buckets) == len(missed)), node.kind
        # It has not banned our address.
        cli.kadgate("ping", node.record)


def test_geth_and_kadgate_update_one_nodes_json_in_turn(spawn, tmp_path):
    nodes = start_devnet(spawn, 20, tmp_path)
    seed = next(iter(nodes.values()))
    geth_crawl = (DEVP2P, "discv5", "crawl", "--addr", "127.0.0.1:0", "--timeout", "2s")
    cli.run(*geth_crawl, "--bootnodes", seed, NODES)
    theirs = read_crawl(NODES)

    ours = crawl(NODES, "--request-timeout", "300ms")
    assert ours.keys() == nodes.keys() and theirs.keys() & ours.keys()
    for key in theirs.keys() & ours.keys():
        assert ours[key]["score"] == theirs[key]["score"] + 1
        assert ours[key]["firstResponse"] == theirs[key]["firstResponse"]
    assert "Set contains 20 nodes" in cli.run(DEVP2P, "nodeset", "info", NODES).stdout
    # geth reads all of it, and writes the very same bytes.
    assert cli.run(DEVP2P, "nodeset", "filter", NODES).stdout == NODES.read_text()


@pytest.fixture
def signed_by_geth(spawn, tmp_path):
    """The nodes of a network, and the URL and TXT records that geth makes of our crawl of it."""
    nodes = start_devnet(spawn, 27, tmp_path)
    crawl(NODES, "--bootnodes", next(iter(nodes.values())))
    Path("keystore").write_text(json.dumps(KEYSTORE))
    cli.run(DEVP2P, "dns", "sign", "--seq", 3, DOMAIN, "keystore", input="test\n")
    url = json.loads((NODES.parent / "enrtree-info.json").read_text())["url"]
    return nodes, url, json.loads(cli.run(DEVP2P, "dns", "to-txt", DOMAIN).stdout)


def test_we_sign_the_very_tree_that_geth_does(signed_by_geth):
    _, url, texts = signed_by_geth
    Path("key").write_text(KEY)
    zone = cli.kadgate("dns", "sign", NODES, "--key", "key", "--domain", DOMAIN, "--seq", 3).stdout
    assert zone.startswith(f"; {url}\n") and read_zone(zone) == texts


def test_geths_tree_bootstraps_a_node_and_a_tampered_one_is_refused(
    signed_by_geth, bootnode, cleanup, tmp_path
):
    nodes, url, texts = signed_by_geth

    def serving(changes):
        server = cleanup.enter_context(TextServer({**texts, **changes}, tmp_path))
        return "--resolver", server.address

    honest = serving({})
    listed = cli.kadgate_json("dns", "sync", url, *honest)
    assert {node["id"]: node["record"] for node in listed} == nodes
    joined = bootnode("--bootnodes", url, *honest).first_line()

    def is_known_to_the_network():
        return joined in cli.kadgate("lookup", joined, "--bootnodes", listed[0]["record"]).stdout

    wait_until(is_known_to_the_network, "the node to join")

    leaf = next(name for name, text in texts.items() if text.startswith("enr:"))
    for changes, cause in [
        ({leaf: joined}, "does not match its hash"),
        ({DOMAIN: texts[DOMAIN].replace("seq=3", "seq=4")}, "signature"),
    ]:
        tampered = serving(changes)
        for command in ("dns", "sync"), ("lookup", "--bootnodes"):
            done = cli.kadgate(*command, url, *tampered, status=1)
            assert cause in done.stderr and done.stdout == ""
        bootnode("--bootnodes", url, *tampered).wait_for_log(f"warning: .*{cause}")
