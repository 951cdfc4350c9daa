"""A node of which a crawl or the monitor can learn everything: its chain, its name, its place."""

from tests.interop import mmdb
from tests.promises import libp2p_peer
from tests.promises.release import TODAY
from tests.support import names
from tests.support.gates import node_id

AGENT = "Lighthouse/v7.1.0"
# Mainnet at Deneb, with Electra announced for epoch 364032.
ETH2 = "eth2=6a95a1a9" + "05000000" + "008e050000000000"


class Surveyed:
    """`flags` have a command ask for all of that, and `start` has it begin at this node."""

    def __init__(self, serve, cleanup, folder):
        folder.mkdir()
        key = names.new_key()
        port = cleanup.enter_context(libp2p_peer.listening("127.0.0.1", key, AGENT))
        entries = ("--enr", ETH2, "--enr", "attnets=" + "01" * 8)
        self.record = names.front(lambda *flags: serve(TODAY, *flags), folder, key, port, *entries)
        self.id = node_id(self)
        place = {**mmdb.country("DE"), **mmdb.operator(64496, "Example")}
        self.flags = ("--identify", "--geo", mmdb.write(folder / "a.mmdb", {"127.0.0.0/8": place}))
        self.start = ("--bootnodes", self.record)

    def first_line(self):
        return self.record
