import pytest

from tests.lab.crowds import Crowd
from tests.lab.network import Lab
from tests.support.waiting import wait_until


class World:
    """A network of a geth, a sigp and a kadgate, each on a public host with both families."""

    def __init__(self, lab):
        self.lab = lab
        self.geth, self.sigp = self.real_peer("geth"), self.real_peer("sigp")
        seeds = f"{self.geth.record},{self.sigp.record}"
        self.kadgate = lab.public_host(ipv6=True).bootnode("--bootnodes", seeds)
        for peer, other in (self.geth, self.sigp), (self.sigp, self.geth):
            peer.add(other.record)
            peer.add(self.kadgate.first_record)
        self.ids = {self.geth.id, self.sigp.id, self.kadgate.id}

    def real_peer(self, kind, **options):
        host = self.lab.public_host(ipv6=True)
        return host.peer(kind, "--advertise", f"{host.ip4},{host.ip6}", **options)

    def join(self, host, *flags, bootnode=None):
        node = host.bootnode("--bootnodes", (bootnode or self.geth).record, *flags)
        wait_until(lambda: self.ids <= set(node.table()), "the node to list all three peers")
        return node

    def witnesses(self):
        """Two more kadgates, as flags for `join`. It takes three to call a node unreachable."""
        records = [self.lab.public_host().bootnode().first_record for _ in range(2)]
        return "--bootnodes", ",".join(records)

    def new_geth_finds_and_pings(self, node):
        """Returns the endpoints in the record that it found."""
        geth = self.real_peer("geth", bootnodes=[self.geth.record, self.kadgate.first_record])

        def found():
            return geth.lookup(node.id).get(node.id) == (record := node.record) and record

        assert geth.ping(wait_until(found, "geth to find the node", interval=1))["seq"]
        return node.endpoints()


@pytest.fixture
def lab(isolated, cleanup, tmp_path):
    return Lab(cleanup, tmp_path)


@pytest.fixture
def world(lab):
    return World(lab)


@pytest.fixture
def crowd(lab):
    return Crowd(lab)
