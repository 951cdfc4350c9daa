"""An invented chain that is past the merge, with its folder, its bootnode and its clients."""

import json

from tests.clients.nodes import EthereumJs, Geth
from tests.support.cli import kadgate_json

BLOCK_FORKS = (
    "homestead eip150 eip155 eip158 byzantium constantinople petersburg istanbul berlin london"
).split()
BLOBS = {"cancun": {"target": 3, "max": 6, "baseFeeUpdateFraction": 3338477}}


def eth_entry(record):
    return kadgate_json("enr", "show", record)[0]["entries"]["eth"]


class Chain:
    """It begins at Shanghai. Forks that are scheduled after block 0 leave its hash as it is."""

    def __init__(self, lab, folder, **forks):
        self.lab, self.folder, self.genesis = lab, folder, folder / "genesis.json"
        folder.mkdir(exist_ok=True)
        self.schedule(**forks)
        geth = self.geth()
        self.hash = geth.head()["hash"]
        geth.stop()

    def schedule(self, **forks):
        config = {f"{name}Block": 0 for name in BLOCK_FORKS}
        config.update(chainId=3151908, terminalTotalDifficulty=0, shanghaiTime=0, **forks)
        if "cancunTime" in forks:
            config["blobSchedule"] = BLOBS
        header = {"timestamp": hex(1_700_000_000), "difficulty": "0x0", "gasLimit": "0x1c9c380"}
        header.update(nonce="0x0", baseFeePerGas="0x7")
        self.genesis.write_text(json.dumps({"config": config, "alloc": {}, **header}))

    def bootnode(self, *flags):
        host = self.lab.public_host()
        network = ("--network", self.folder, "--genesis-hash", self.hash)
        return host.bootnode(*network, "--discv4", "--advertise", host.ip4, *flags)

    def geth(self, bootnode=None, protocol=None, block=None):
        """With `block`, it has that as its head before it meets anyone."""
        geth = Geth(self.lab.public_host(), self.genesis)
        if block:
            geth.start().import_block(block)
            geth.stop()
        return geth.start(bootnode, protocol)

    def ethereumjs(self, bootnode, key=None):
        return EthereumJs(self.lab.public_host(), self.genesis).start(bootnode, key)
