"""One host's own addresses, and what happens when they change or fail."""

import signal

import pytest

from tests.lab import places
from tests.lab.network import Host, endpoints
from tests.support import paths
from tests.support.cli import run
from tests.support.waiting import wait_until


def test_a_host_with_ipv6_alone_puts_no_loopback_beside_its_address(lab):
    host = places.ipv6_alone(lab)
    node = host.bootnode("--advertise", host.ip6)
    assert endpoints(node.first_record) == host.reached_at
    assert "pong" in lab.public_host(ipv6=True).kadgate("ping", node.first_record).stdout


def test_a_container_names_its_own_address_and_its_neighbour_joins(lab):
    first, second = Host(lab), Host(lab)
    first.connect("eth0", second, "eth0")
    first.sh("ip addr add 192.0.2.2/24 dev eth0")
    second.sh("ip addr add 192.0.2.3/24 dev eth0")
    node = first.bootnode()
    assert endpoints(node.first_record) == ["192.0.2.2:9000"]
    neighbour = second.bootnode("--bootnodes", node.first_record)
    wait_until(lambda: node.table() == {neighbour.id: "192.0.2.3:9000"})
    assert endpoints(Host(lab).bootnode().first_record) == ["127.0.0.1:9000"]


def test_of_two_interfaces_the_one_with_the_default_route_is_named(lab):
    host = places.two_interfaces(lab)
    assert endpoints(host.bootnode().first_record) == ["192.0.2.2:9000"]


def test_nodes_on_loopback_are_still_found_through_one_that_names_the_hosts_address(lab):
    host = places.home_router(lab)
    hub = host.bootnode()
    flags = ("--listen", "127.0.0.1:0", "--bootnodes", hub.first_record)
    local = host.spawn(paths.KADGATE, "bootnode", *flags).first_line()
    wait_until(lambda: local in host.kadgate("lookup", "--bootnodes", hub.first_record).stdout)


@pytest.mark.parametrize("family", [4, 6])
def test_a_floating_address_answers_and_asks_and_the_first_still_answers(lab, world, family):
    host = lab.public_host(ipv6=True)
    first = host.ip4 if family == 4 else host.ip6
    floating, port = first[:-1] + "7", "{}:9000" if family == 4 else "[{}]:9000"
    host.sh(f"ip addr add {floating} dev wan" + " preferred_lft 0" * (family == 6))
    host.kadgate("key", "new", "key")
    listen = ("--key", "key", "--listen", port.format("0.0.0.0" if family == 4 else "::"))
    earlier = host.bootnode(*listen, "--advertise", first)
    earlier.process.stop()

    node = world.join(host, *listen, "--advertise", floating)
    wait_until(lambda: world.kadgate.table().get(node.id) == port.format(floating))
    assert [each["advertised"] for each in node.health()["addresses"]] == [port.format(floating)]
    assert node.metric("kadgate_requests_failed_total") == 0
    assert world.new_geth_finds_and_pings(node) == [port.format(floating)]
    assert "pong" in lab.public_host(ipv6=True).kadgate("ping", earlier.first_record).stdout


def test_a_gate_dials_from_the_floating_address(lab):
    (lab.folder / "cookie").write_text("secret")
    gate = f"erlang:cookie-file={lab.folder}/cookie,epmd=off"
    hub = lab.public_host().bootnode("--gate", f"{gate},listen=0.0.0.0:0")
    host = lab.public_host()
    floating = host.ip4[:-1] + "7"
    host.sh(f"ip addr add {floating} dev wan")
    member = host.bootnode("--gate", gate, "--advertise", floating, "--bootnodes", hub.first_record)
    wait_until(lambda: hub.table() == {member.id: f"{floating}:9000"})
    assert "refused" not in "".join(hub.process.log)


def test_an_advertised_address_is_not_kept_for_the_next_run(lab):
    host = Host(lab)
    host.bootnode("--datadir", "d", "--advertise", "192.0.2.7").process.stop()
    node = host.bootnode("--datadir", "d", "--listen", "127.0.0.1:9200")
    assert endpoints(node.first_record) == ["127.0.0.1:9200"]


def test_a_learned_address_is_kept_only_while_the_host_is_as_it_was(lab, world):
    host = places.cloud_machine(lab)
    node = world.join(host, "--datadir", "d")
    wait_until(lambda: node.endpoints() == host.reached_at)
    record = node.record
    node.process.stop()
    again = host.bootnode("--datadir", "d")
    assert again.first_record == record
    again.process.stop()
    host.sh("ip addr flush dev eth0; ip addr add 192.0.2.9/24 dev eth0")
    assert endpoints(host.bootnode("--datadir", "d").first_record) == ["192.0.2.9:9000"]


def renumber(host):
    """Gives a public host another IPv4 address, and returns the node's new endpoint."""
    net = f"11.0.{host.site}"
    host.sh(
        f"ip addr del {net}.2/24 dev wan; ip addr add {net}.3/24 dev wan;"
        f"ip route add default via {net}.1; conntrack -F"
    )
    return f"{net}.3:9000"


def test_the_record_follows_a_new_address_of_the_nat(lab, world):
    """The BehindNat tests show it in virtual time for an idle node, which has to ask its peers."""
    host = places.cloud_machine(lab)
    node = world.join(host)
    wait_until(lambda: node.endpoints() == [f"{host.router.ip4}:9000"])
    moved = renumber(host.router)
    wait_until(lambda: node.endpoints() == [moved], "the new address", timeout=60)
    assert world.new_geth_finds_and_pings(node) == [moved]


def test_the_record_follows_a_new_address_of_the_host_before_any_peer_reports_it(lab, world):
    host = lab.public_host()
    node = world.join(host)
    wait_until(lambda: node.endpoints() == [f"{host.ip4}:9000"])
    # Any PONG would give the change away.
    host.nft("table ip deaf { chain c { type filter hook input priority 0; iifname wan drop; }; }")
    moved = renumber(host)
    wait_until(lambda: node.endpoints() == [moved], "the new address", timeout=60)
    host.sh("nft delete table ip deaf")
    assert world.new_geth_finds_and_pings(node) == [moved]


@pytest.mark.parametrize(
    "fault, errno, cause",
    [
        (
            "nft 'table ip t { chain c { type filter hook output priority 0;"
            "oifname wan drop; }; }'",
            "EPERM",
            "a firewall on this host",
        ),
        ("ip route del default", "ENETUNREACH", "no route"),
    ],
    ids=["firewall", "no route"],
)
def test_a_packet_that_cannot_leave_is_explained_and_not_counted_as_sent(lab, fault, errno, cause):
    record = lab.public_host().bootnode().first_record
    host = lab.public_host()
    host.sh(fault)
    for command in ("ping", record), ("lookup", "--bootnodes", record):
        assert cause in host.kadgate(*command, status=1).stderr.splitlines()[-1]
    node = host.bootnode("--bootnodes", record)
    node.process.wait_for_log(f"warning: cannot send to .*{cause}")
    assert node.metric(f'kadgate_send_errors_total{{errno="{errno}"}}') > 0
    assert node.metric("kadgate_sent_packets_total") == 0


def test_an_address_that_is_still_tentative_serves_once_it_is_ready(lab):
    host = lab.public_host(ipv6=True)
    address = host.ip6[:-1] + "9"
    host.sh("cd /proc/sys/net/ipv6/conf/wan; echo 1 > accept_dad; echo 4 > dad_transmits")
    assert "tentative" in host.sh(f"ip addr add {address}/64 dev wan; ip addr show to {address}")
    node = host.bootnode("--listen", f"[{address}]:9000")
    visitor = lab.public_host(ipv6=True)
    wait_until(lambda: "pong" in visitor.kadgate("ping", node.first_record, status=None).stdout)


def test_an_address_that_is_yet_to_come_is_a_failure_that_the_service_retries(lab):
    done = lab.public_host().kadgate("bootnode", "--listen", "192.0.2.9:9000", status=1)
    assert "listen on an address of this host" in done.stderr


def test_a_host_name_is_advertised_and_followed(lab):
    host = lab.public_host()
    names = lab.folder / "names"
    names.write_text("192.0.2.7 boot.example.org\n")
    server = host.spawn(
        *("dnsmasq", "--no-daemon", "--no-resolv", "--no-hosts", "--local=/#/", "--conf-file="),
        *(f"--addn-hosts={names}", "--listen-address=127.0.0.1", "--bind-interfaces"),
    )
    server.wait_for_log("read .*names")
    node = host.bootnode("--advertise", "boot.example.org:9100", "--resolver", "127.0.0.1")
    assert endpoints(node.first_record) == ["192.0.2.7:9100"]
    names.write_text("192.0.2.8 boot.example.org\n2001:db8::8 boot.example.org\n")
    server.send_signal(signal.SIGHUP)
    moved = ["192.0.2.8:9100", "[2001:db8::8]:9100"]
    wait_until(lambda: node.endpoints() == moved)
    server.stop()
    node.process.send_signal(signal.SIGHUP)
    node.process.wait_for_log("warning: cannot resolve boot.example.org")
    assert node.endpoints() == moved


def test_a_file_system_without_locks_is_named_as_the_cause(lab):
    source = "#include <errno.h>\nint flock(int fd, int how) { errno = ENOLCK; return -1; }"
    run("cc", "-shared", "-fPIC", "-o", lab.folder / "no_locks.so", "-x", "c", "-", input=source)
    host = Host(lab)
    host.env["LD_PRELOAD"] = str(lab.folder / "no_locks.so")
    message = host.kadgate("bootnode", "--datadir", "d", status=1).stderr
    assert "No locks available" in message and "in use" not in message
