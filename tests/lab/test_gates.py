"""Members of a gated network behind one NAT, in one subnet, and in both address families."""

import sys

import pytest

from tests.support import members, paths
from tests.support.cli import kadgate_json, run
from tests.support.crawls import read_crawl
from tests.support.waiting import wait_until


def gates(lab, plugin, *names):
    return members.enrol(plugin, paths.KADGATE, lab.folder / "members", list(names))


def forwarding(lab, *rules):
    return lab.router(inbound="".join(f"iifname wan {rule};" for rule in rules))


@pytest.mark.parametrize("plugin", members.PLUGINS)
def test_two_members_behind_one_nat_whose_gate_port_leads_to_the_first(lab, plugin):
    hub_gate, *specs = gates(lab, plugin, "hub", "first", "second")
    router = forwarding(
        lab,
        "meta l4proto { tcp, udp } th dport { 9000, 9002 } dnat to 192.0.2.2",
        "udp dport 9010 dnat to 192.0.2.3",
    )
    nodes = [
        lab.host_behind(router).bootnode(
            *("--listen", f"0.0.0.0:{port}", "--advertise", router.ip4),
            *("--gate", f"{spec},listen=0.0.0.0:9002"),
        )
        for spec, port in zip(specs, (9000, 9010))
    ]
    # A client, so that the members do not examine it, and dial it, of their own accord.
    hub = lab.public_host()
    for node in nodes:
        done = hub.kadgate("ping", node.first_record, "--gate", f"{hub_gate},listen=0.0.0.0:9002")
        assert "pong" in done.stdout


def test_an_outer_port_is_announced_beside_the_listener(lab):
    client, spec = gates(lab, "erlang", "client", "member")
    router = forwarding(
        lab, "udp dport 9000 dnat to 192.0.2.2", "tcp dport 9003 dnat to 192.0.2.2:9002"
    )
    gate = f"{spec},listen=0.0.0.0:9002,announce=9003"
    node = lab.host_behind(router).bootnode("--advertise", router.ip4, "--gate", gate)
    assert "pong" in lab.public_host().kadgate("ping", node.first_record, "--gate", client).stdout


def test_sixty_members_in_one_allowed_subnet_are_all_found(lab):
    (lab.folder / "cookie").write_text("secret")
    gate = f"erlang:cookie-file={lab.folder}/cookie,epmd=off"
    rack = lab.public_host()
    net = f"11.0.{rack.site}"
    rack.sh(f"for i in $(seq 10 69); do ip addr add {net}.$i/24 dev wan; done")
    records = []
    for ip in (f"{net}.{i}" for i in range(10, 70)):
        flags = ("--listen", f"{ip}:9000", "--gate", f"{gate},listen={ip}:9002", "--private")
        flags += ("--allow", f"{net}.0/24", "--bootnodes", ",".join(records[:1]))
        records.append(rack.spawn(paths.KADGATE, "bootnode", *flags).first_line())
    client = lab.public_host()
    client.kadgate("key", "new", "key")
    nodes = kadgate_json("enr", "show", *records)
    ids = {node["id"] for node in nodes}
    assert len(ids) == 60

    def crawl():
        flags = ("--gate", gate, "--bootnodes", records[0], "--key", "key")
        client.kadgate("crawl", "all.ndjson", *flags)
        rows = read_crawl(client.folder / "all.ndjson")
        return {id for id, row in rows.items() if row["status"] == "answered"} == ids

    wait_until(crawl, "a crawl to read all sixty")
    for each in nodes[::4]:
        rack.kadgate("resolve", each["id"], "--gate", gate, "--bootnodes", records[0])


HOLD = """
import select, socket, sys
links = [socket.create_connection((sys.argv[1], 9002), source_address=(f"{sys.argv[2]}.{i}", 0))
         for i in range(10, 50)]
select.select([], [], [], 1)
print(len(select.select(links, [], [], 0)[0]))"""


@pytest.mark.parametrize(
    "net, flags, evicted",
    [("100.64.0", (), 0), ("11.0.200", (), 24), ("11.0.200", ("--allow", "11.0.200.0/24"), 0)],
)
def test_the_listener_limits_the_subnets_that_the_node_limits(lab, net, flags, evicted):
    host = lab.public_host()
    host.sh(f"ip addr add {net}.1/24 dev lo")
    host.bootnode("--gate", gates(lab, "erlang", "hub")[0] + ",listen=0.0.0.0:9002", *flags)
    assert int(run(*host.enter, sys.executable, "-c", HOLD, host.ip4, net).stdout) == evicted


@pytest.mark.parametrize("plugin", ["erlang", "ed25519-quic"])
def test_a_listener_on_every_ipv4_address_takes_ipv6_members_too(lab, plugin):
    client, spec = gates(lab, plugin, "client", "hub")
    hub = lab.public_host(ipv6=True).bootnode("--gate", f"{spec},listen=0.0.0.0:9002")
    for ipv6 in True, False:
        host = lab.public_host(ipv4=not ipv6, ipv6=ipv6)
        assert "pong" in host.kadgate("ping", hub.first_record, "--gate", client).stdout
    assert "warning" not in "".join(hub.process.log)


def test_a_listener_on_one_address_warns_of_the_other_family(lab):
    host = lab.public_host(ipv6=True)
    node = host.bootnode("--gate", gates(lab, "erlang", "hub")[0] + f",listen={host.ip4}:9002")
    node.process.wait_for_log(f"warning: erlang: the listener .* knows this node as {host.ip6}")
