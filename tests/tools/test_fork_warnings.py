"""A running bootnode tells its operator when the peers' fork entries disagree with its own."""

import signal
import time

import pytest

from tests.support import networks, web
from tests.support.waiting import wait_until


def test_a_bootnode_with_a_fork_that_we_lack_is_reported_until_the_folder_has_it(
    bootnode, tmp_path
):
    passed = int(time.time()) - 3600
    theirs = bootnode("--network", networks.write_execution(tmp_path / "new", osakaTime=passed))
    folder = networks.write_execution(tmp_path / "old")
    (folder / "bootstrap_nodes.txt").write_text(theirs.first_line())
    node = bootnode("--network", folder)
    when = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(passed))
    node.wait_for_log(f"warning: our eth entry disagrees with the bootnodes.* at {when}")
    networks.write_execution(folder, osakaTime=passed)
    node.send_signal(signal.SIGHUP)
    node.wait_for_log("our eth entry is no longer in dispute")
    assert sum("disagrees" in line for line in node.log) == 1
    assert not any("disagrees" in line for line in theirs.log)


@pytest.mark.parametrize("protocol", ["discv5", "discv4"])
def test_callers_on_three_hosts_are_reported_and_move_no_entry(bootnode, tmp_path, protocol):
    folder = networks.write_execution(tmp_path)
    (phase,) = networks.schedule(folder)
    node = bootnode("--network", folder, "--discv4")
    joins = ["--bootnodes", node.first_line()]
    if protocol == "discv4":
        url = networks.decoded(node.first_line())["enode"]
        joins = ["--bootnodes", url, "--discv4", "--protocol-id", "apart1"]
    entry = "eth=" + networks.eth(phase["hash"], 1_700_000_000)
    for host in 2, 2, 3, 3, 4:
        bootnode("--enr", entry, "--listen", f"127.0.0.{host}:0", *joins)
    node.wait_for_log("eth entry disagrees with peers in 3 subnets.* a fork at 2023-11-14 22:13:20")
    assert not any("our record is now" in line for line in node.log)


def test_a_bootnode_that_a_flag_names_is_heard_like_the_folders(bootnode, tmp_path):
    theirs = bootnode("--network", networks.write_execution(tmp_path / "new", berlinBlock=100))
    ours = ("--network", networks.write_execution(tmp_path / "old"), "--skip-network-bootnodes")
    node = bootnode(*ours, "--bootnodes", networks.decoded(theirs.first_line())["enode"])
    node.wait_for_log("disagrees with the bootnodes.* lacks a fork at block 100")


def test_a_pooled_node_counts_where_it_has_answered_and_not_where_it_claims_to_be(
    bootnode, tmp_path
):
    folder = networks.write_execution(tmp_path)
    (phase,) = networks.schedule(folder)
    node = bootnode("--network", folder, "--listen", "127.0.0.1:0,[::1]:0", *web.FLAGS)
    site = web.Site(node)
    url = "enode://{key}@[::1]:".format(**networks.url_parts(node.first_line()))
    url += node.wait_for_log(r"listens on .*\[::1\]:(\d+)")[1]
    for host in range(2, 50):  # More than the farthest bucket holds.
        bootnode(
            *("--enr", "eth=" + phase["eth"], "--bootnodes", url),
            *("--listen", "127.0.0.1:0,[::1]:0", "--advertise", f"127.0.0.{host}:9"),
        )
    wait_until(lambda: len(site.json("/pool")["peers"]) == 48, "all to be pooled")
    assert {peer["endpoint"][:5] for peer in site.json("/pool")["peers"]} == {"[::1]"}
