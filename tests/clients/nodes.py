"""Whole execution clients, each on a host of the lab, and asked through their JSON-RPC."""

import base64
import hmac
import itertools
import json
import time

from tests.support import paths
from tests.support.cli import run
from tests.support.waiting import wait_until

GETH = paths.PEERS / "clients/geth/geth"
ETHEREUMJS = paths.PEERS / "clients/ethereumjs/package/node_modules/.bin/ethereumjs"
RPC_PORT, ENGINE_PORT = 8545, 8551
JWT_SECRET = bytes(range(32))
ZERO_HASH = "0x" + "00" * 32

# When two nodes dial each other at once, both calls may fail, and geth waits 35 s to dial again.
PEERING = 180


class Client:
    def __init__(self, host, genesis):
        self.host, self.genesis = host, genesis
        self.data = host.folder / "data"

    def _start(self, *command):
        self.process = self.host.spawn(*command)

        def answers():
            assert self.process.is_running(), "\n".join(self.process.output + self.process.log)
            return self._post(RPC_PORT, "web3_clientVersion", [], status=None).returncode == 0

        wait_until(answers, "the client's JSON-RPC", PEERING, interval=0.5)
        return self

    def _post(self, port, method, params, *flags, **options):
        request = json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
        curl = ("curl", "-fsS", "--json", "@-", *flags, f"http://127.0.0.1:{port}")
        return run(*self.host.enter, *curl, input=request, **options)

    def call(self, method, *params, port=RPC_PORT, flags=()):
        reply = json.loads(self._post(port, method, params, *flags).stdout)
        assert "result" in reply, f"{method}: {reply}"
        return reply["result"]

    def peers(self):
        """The IP addresses with which it has an RLPx connection."""
        addresses = (peer["network"]["remoteAddress"] for peer in self.call("admin_peers"))
        return {address.rpartition(":")[0] for address in addresses}


class Geth(Client):
    def start(self, bootnode=None, protocol=None):
        """`protocol` is "v4" or "v5". Without a bootnode, it looks for nobody."""
        (secret := self.host.folder / "jwt").write_text(JWT_SECRET.hex())
        discovery = [f"--discovery.{each}={each == protocol}".lower() for each in ("v4", "v5")]
        return self._start(
            *(GETH, "--datadir", self.data, "--override.genesis", self.genesis, "--cache", 16),
            *("--syncmode", "full", "--ipcdisable", "--authrpc.jwtsecret", secret),
            *("--http", "--http.api", "admin,eth,web3", "--nat", f"extip:{self.host.ip4}"),
            *("--discovery.dns", "", "--bootnodes", bootnode or ""),
            *(discovery if bootnode else ["--nodiscover"]),
        )

    def stop(self):
        assert self.process.stop(timeout=60) == 0

    @property
    def record(self):
        return self.call("admin_nodeInfo")["enr"]

    def head(self):
        return self.call("eth_getBlockByNumber", "latest", False)

    def engine(self, method, *params):
        def encode(data):
            return base64.urlsafe_b64encode(data).rstrip(b"=")

        parts = {"alg": "HS256", "typ": "JWT"}, {"iat": int(time.time())}
        signed = b".".join(encode(json.dumps(part).encode()) for part in parts)
        token = signed + b"." + encode(hmac.digest(JWT_SECRET, signed, "sha256"))
        header = ("--header", f"Authorization: Bearer {token.decode()}")
        return self.call(f"engine_{method}", *params, port=ENGINE_PORT, flags=header)

    def _choose_head(self, block_hash, attributes=None):
        state = dict.fromkeys(("headBlockHash", "safeBlockHash", "finalizedBlockHash"), block_hash)
        reply = self.engine("forkchoiceUpdatedV3", state, attributes)
        assert reply["payloadStatus"]["status"] == "VALID", reply
        return reply["payloadId"]

    def build_block(self):
        """An empty Cancun block of the present time, on its head, as a beacon node asks for one."""
        attributes = {
            "timestamp": hex(int(time.time())),
            "prevRandao": ZERO_HASH,
            "suggestedFeeRecipient": "0x" + "00" * 20,
            "withdrawals": [],
            "parentBeaconBlockRoot": ZERO_HASH,
        }
        payload_id = self._choose_head(self.head()["hash"], attributes)
        return self.engine("getPayloadV3", payload_id)["executionPayload"]

    def import_block(self, block):
        assert self.engine("newPayloadV3", block, [], ZERO_HASH)["status"] == "VALID"
        self._choose_head(block["blockHash"])


class EthereumJs(Client):
    def start(self, bootnode, key=None):
        if key:
            self._store(key)
        return self._start(
            *(ETHEREUMJS, "--dataDir", self.data, "--gethGenesis", self.genesis),
            *("--extIP", self.host.ip4, "--discDns", "false", "--bootnodes", bootnode),
            *("--rpc", "--rpcPort", RPC_PORT),
        )

    def _store(self, key):
        """No flag sets the key, but it takes one from a LevelDB in the chain's folder."""
        script = (
            "new (require('level').Level)(process.argv[1])"
            ".put('config:client_key', process.argv[2], {valueEncoding: 'hex'})"
        )
        database = self.data / self.genesis.stem / "config"
        run("node", "--eval", script, database, key, cwd=ETHEREUMJS.parents[2])


def wait_for_mesh(*clients):
    """Waits until each has a connection to each other one."""
    pairs = list(itertools.permutations(clients, 2))
    wait_until(
        lambda: all(other.host.ip4 in one.peers() for one, other in pairs),
        f"{len(clients)} clients to be each other's peers",
        PEERING,
        interval=0.5,
    )
