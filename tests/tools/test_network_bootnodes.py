"""The bootnodes that a network's folder lists: who is named, and who is contacted."""

import shutil

import pytest

from tests.support import networks, web
from tests.support.cli import kadgate, kadgate_json
from tests.support.gates import node_id
from tests.support.waiting import wait_until

PLACEHOLDER_ID = "233508653b08d9563f5d9404d36041507a86822fb079e8f325a66197139e612e"


@pytest.fixture
def placeholder(shared):
    """The record that ethereum-genesis-generator writes is of one of Sepolia's bootnodes."""
    listed = kadgate_json("enr", "show", shared / "records/sepolia-bootstrap_nodes.yaml")
    (record,) = [each["record"] for each in listed if each["id"] == PLACEHOLDER_ID]
    return record


def peers(node):
    return {peer["id"] for peer in web.Site(node).json("/table")["peers"]}


def test_the_generators_placeholder_is_not_dialled(isolated, bootnode, placeholder, tmp_path):
    folder = networks.write_consensus(tmp_path)
    (folder / "bootstrap_nodes.txt").write_text(placeholder + "\n")
    (folder / "boot_enr.yaml").write_text(f"- {placeholder}\n")
    (folder / "enodes.txt").write_text(networks.decoded(placeholder)["enode"])
    flags = ("--network", folder, "--discv4", "--listen", "0.0.0.0:0", *web.FLAGS)

    def tries(node):
        names = "kadgate_sent_packets_total", "kadgate_send_errors_total"
        return sum(n for name, n in web.Site(node).metrics().items() if name.startswith(names))

    node = bootnode(*flags)
    told = bootnode(*flags, "--bootnodes", placeholder)
    wait_until(lambda: tries(told) > 0, "a node that was given the record to try it")
    assert tries(node) == 0
    node.wait_for_log("bootstrap_nodes.txt gives no bootnodes; .* placeholder.* is skipped")
    shown = kadgate("network", "show", folder).stdout
    assert shown.count("is skipped") == 3 and placeholder not in shown


def test_sepolia_keeps_that_node_and_its_shadow_fork_does_not(shared, placeholder, tmp_path):
    folder = shutil.copytree(shared / "networks/sepolia", tmp_path / "net")
    shutil.copy(shared / "records/sepolia-bootstrap_nodes.yaml", folder / "bootstrap_nodes.yaml")
    show = "network", "show", folder, "--layer", "consensus"
    assert placeholder in kadgate(*show).stdout
    shadow = "--genesis-validators-root", networks.ROOT, "--genesis-time", 1
    assert placeholder not in kadgate(*show, *shadow).stdout


def test_each_file_is_named_with_its_bootnodes(bootnode, tmp_path):
    folder = networks.write_consensus(tmp_path)
    assert "The folder lists no bootnodes." in kadgate("network", "show", folder).stdout
    first, second = bootnode().first_line(), bootnode().first_line()
    url = networks.decoded(bootnode("--discv4").first_line())["enode"]
    (folder / "bootstrap_nodes.yaml").write_text(f"- {first}\n- {second}\n")
    (folder / "enodes.txt").write_text(url)
    assert kadgate("network", "show", folder).stdout.splitlines()[-5:] == [
        f"{folder}/bootstrap_nodes.yaml gives 2 ENRs",
        f"  {first}",
        f"  {second}",
        f"{folder}/enodes.txt gives 1 enode:// URL",
        f"  {url}",
    ]
    node = bootnode("--network", folder, "--discv4")
    node.wait_for_log("bootstrap_nodes.yaml gives 2 ENRs")
    node.wait_for_log("enodes.txt gives 1 enode:// URL")


@pytest.mark.parametrize("file, field", [("el_enrs.txt", "record"), ("enodes.txt", "enode")])
def test_one_list_of_either_form_seeds_both_protocols(bootnode, tmp_path, file, field):
    folder = networks.write_execution(tmp_path)
    listed = bootnode("--discv4")
    forms = {**networks.decoded(listed.first_line()), "record": listed.first_line()}
    (folder / file).write_text(forms[field])
    plain = bootnode("--network", folder, *web.FLAGS)
    wait_until(lambda: peers(plain) == {node_id(listed)}, "discv5's peer")
    site = web.Site(bootnode("--network", folder, "--discv4", *web.FLAGS))
    wait_until(lambda: site.metrics()["kadgate_discv4_table_peers"] == 1, "discv4's peer")


def test_a_flag_skips_the_folders_bootnodes_and_no_others(bootnode, tmp_path):
    folder = networks.write_consensus(tmp_path)
    listed, given = bootnode(*web.FLAGS), bootnode()
    (folder / "bootstrap_nodes.txt").write_text(listed.first_line())
    flags = ("--network", folder, "--bootnodes", given.first_line(), *web.FLAGS)
    node = bootnode(*flags, "--skip-network-bootnodes")
    wait_until(lambda: peers(node) == {node_id(given)}, "the bootnode that was given")
    assert web.Site(listed).metrics()["kadgate_received_packets_total"] == 0


def test_gnosiss_lists_are_read_and_a_bad_list_does_not_flood_the_log(bootnode, tmp_path):
    folder = networks.write_consensus(tmp_path)
    url = networks.decoded(bootnode("--discv4").first_line())["enode"]
    (folder / "bootnodes_execution.yaml").write_text(f"- {url}\n")
    (folder / "bootnodes.yaml").write_text("wrong\n" * 1000)
    (folder / "enodes.txt").write_text("wrong\n" * 100_000)
    done = kadgate("network", "show", folder)
    assert url in done.stdout and len(done.stderr.splitlines()) == 12
    assert "990 more" in done.stderr and "enodes.txt is over the limit of 512 KB" in done.stderr
