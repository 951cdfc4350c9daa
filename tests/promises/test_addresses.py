"""The protocol kadgate/dialback/1 and the file `addresses`, which loopback alone never uses."""

from tests.lab.network import HTTP, Host, Lab, Node
from tests.promises.release import since
from tests.support.waiting import wait_until

INNER, OUTER, PEER = "192.0.2.2", "198.51.100.1", "198.51.100.2"


def across_a_nat(lab):
    """Two hosts. The first is seen at OUTER, and every port there leads to it."""
    router, hosts = lab.internet, (Host(lab), Host(lab))
    for host, name, ip, gateway in zip(hosts, ("lan", "wan"), (INNER, PEER), ("192.0.2.1", OUTER)):
        router.connect(name, host, "eth0")
        router.sh(f"ip addr add {gateway}/24 dev {name}")
        host.sh(f"ip addr add {ip}/24 dev eth0; ip route add default via {gateway}")
    router.nft(f"""table ip router {{
        chain out {{ type nat hook postrouting priority 110; oifname wan masquerade; }}
        chain in {{ type nat hook prerouting priority -90; iifname wan dnat to {INNER}; }}
    }}""")
    return hosts


def start(host, program, *flags):
    fixed = ("--listen", "0.0.0.0:9000", "--http", HTTP, "--datadir", "data")
    return Node(host, host.spawn(program, "bootnode", *fixed, *flags))


@since(2)
def test_an_address_is_proven_by_the_other_and_stored_for_it(
    isolated, cleanup, tmp_path, writer, reader
):
    inside, outside = across_a_nat(Lab(cleanup, tmp_path))
    peer = start(outside, reader)
    node = start(inside, writer, "--bootnodes", peer.first_record)
    # The node wrote to its only peer first, so no stranger can show this, but only a dial-back.
    wait_until(lambda: node.health()["reachability"] == "reachable", "the dial-back", interval=0.3)
    assert node.process.stop() == peer.process.stop() == 0
    file = inside.folder / "data/addresses"
    stored = file.read_text()
    assert stored == f"kadgate-addresses 1\n{INNER}:9000 {OUTER}:9000 proven\n"

    # A line of no use has the reader write out what it understood.
    file.write_text(f"{stored}192.0.2.9:9000 {OUTER}:9009 unproven\n")
    (address,) = start(inside, reader).health()["addresses"]
    assert (address["advertised"], address["source"]) == (f"{OUTER}:9000", "stored")
    assert file.read_text() == stored
