"""--nat, behind a router that runs miniupnpd."""

import re

import pytest

from tests.lab.network import endpoints
from tests.support.cli import kadgate_json
from tests.support.waiting import wait_until

CHAINS = """
    table inet filter {
      chain miniupnpd { }
      chain prerouting_miniupnpd { }
      chain postrouting_miniupnpd { }
      chain in { type nat hook prerouting priority -100; jump prerouting_miniupnpd; }
      chain out { type nat hook postrouting priority 100; jump postrouting_miniupnpd; }
    }"""

by_each_protocol = pytest.mark.parametrize("protocol", ["UPnP", "NAT-PMP"])


class Router:
    def __init__(self, lab, protocol):
        self.lab, self.host = lab, lab.router()
        self.config = self.host.folder / "miniupnpd.conf"
        speaks = {name: "yes" if protocol == name else "no" for name in ("UPnP", "NAT-PMP")}
        self.config.write_text(
            "ext_ifname=wan\nlistening_ip=lan\nsecure_mode=yes\nipv6_disable=yes\n"
            f"enable_upnp={speaks['UPnP']}\nenable_natpmp={speaks['NAT-PMP']}\n"
            "uuid=00000000-0000-0000-0000-000000000001\n"
        )

    def start(self):
        self.host.nft(CHAINS)
        pid_file = self.host.folder / "pid"
        self.daemon = self.host.spawn("miniupnpd", "-d", "-f", self.config, "-P", pid_file)
        self.daemon.wait_for_log("[Ll]istening")
        return self

    def switch_off(self):
        """It forgets every mapping and every flow."""
        self.daemon.stop()
        self.host.sh("nft delete table inet filter; conntrack -F")

    def mappings(self):
        rules = self.host.sh("nft list chain inet filter prerouting_miniupnpd")
        return dict(re.findall(r"dport (\d+) .*dnat ip to (\S+)", rules))


@by_each_protocol
def test_it_is_reachable_and_again_after_a_restart_and_unmaps_at_the_end(lab, world, protocol):
    router = Router(lab, protocol).start()
    node = world.join(lab.host_behind(router.host), "--nat", "any")
    outer = [f"{router.host.ip4}:9000"]
    assert endpoints(node.first_record) == outer
    node.process.wait_for_log(f"{protocol}: the router forwards")
    assert world.new_geth_finds_and_pings(node) == outer
    wait_until(lambda: node.health()["reachability"] == "reachable")

    router.switch_off()
    router.start()
    wait_until(router.mappings, "the mapping to be made again")
    assert world.new_geth_finds_and_pings(node) == outer

    assert node.process.stop() == 0
    assert router.mappings() == {}


@by_each_protocol
def test_the_ports_that_were_granted_are_announced_for_the_gate_too(lab, protocol):
    router = Router(lab, protocol).start()
    (lab.folder / "cookie").write_text("secret")
    gate = f"erlang:cookie-file={lab.folder}/cookie,epmd=off"
    flags = ("--nat", {"UPnP": "upnp", "NAT-PMP": "pmp"}[protocol], "--private")
    flags += ("--gate", f"{gate},listen=0.0.0.0:9002")
    # The first host takes both ports, so the second is given others.
    _, second = (lab.host_behind(router.host).bootnode(*flags) for _ in range(2))
    entries = kadgate_json("enr", "show", second.first_record)[0]["entries"]
    mappings = router.mappings()
    assert (mappings["9000"], mappings["9002"]) == ("192.0.2.2:9000", "192.0.2.2:9002")
    assert mappings[str(entries["udp"])] == "192.0.2.3:9000"
    assert mappings[str(entries["erl"])] == "192.0.2.3:9002"
    # It has no listener of its own, so it is admitted only if it can dial that port.
    lookup = ("lookup", "--bootnodes", second.first_record, "--gate", gate)
    assert second.id in lab.public_host().kadgate(*lookup).stdout


def test_it_serves_while_the_router_is_silent_and_maps_once_it_answers(lab, world):
    router = Router(lab, "UPnP")
    host = lab.host_behind(router.host)
    router.host.nft("table ip deaf { chain c { type filter hook input priority 0; drop; }; }")
    node = world.join(host, "--nat", "any", *world.witnesses())
    node.process.wait_for_log("warning: cannot map ports: .*NAT-PMP.*UPnP")
    wait_until(lambda: node.health()["reachability"] == "unreachable")
    router.host.sh("nft delete table ip deaf")
    router.start()
    wait_until(lambda: node.health()["reachability"] == "reachable")
    assert node.health()["addresses"][0]["source"] == "router"


def test_a_failed_round_keeps_the_grant_and_its_proof_and_an_exit_still_unmaps(lab, world):
    router = Router(lab, "NAT-PMP").start()
    node = world.join(lab.host_behind(router.host), "--nat", "pmp")
    wait_until(lambda: node.health()["reachability"] == "reachable")
    record = node.record
    # Only requests to unmap get through. They ask for a lifetime of 0, in bytes 8 to 11.
    router.host.nft(
        "table ip deaf { chain c { type filter hook input priority 0;"
        "udp dport 5351 @th,128,32 0 accept; udp dport 5351 drop; }; }"
    )
    node.process.wait_for_log("warning: cannot map ports")
    address = node.health()["addresses"][0]
    assert (address["source"], address["reachability"]) == ("router", "reachable")
    assert node.record == record and router.mappings()
    assert node.process.stop() == 0
    assert router.mappings() == {}


def test_without_the_flag_the_router_hears_nothing(lab, world):
    router = Router(lab, "UPnP").start()
    router.host.nft(
        "table ip t { chain c { type filter hook input priority 0;"
        "iifname lan udp dport { 1900, 5351 } counter; }; }"
    )
    host = lab.host_behind(router.host)
    world.join(host).process.stop()
    assert "packets 0 " in router.host.sh("nft list table ip t")
    host.bootnode("--nat", "any")
    assert "packets 0 " not in router.host.sh("nft list table ip t")
