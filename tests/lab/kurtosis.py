"""What Kurtosis does with its bootnode, as docs/kurtosis.md describes it.

The source is src/bootnodoor/bootnodoor_launcher.star in ethpandaops/ethereum-package at 0350d2e9,
and entrypoint.sh in ethpandaops/ethereum-genesis-generator at 1e01e5d2.
"""

import re
import shlex
from functools import partial
from pathlib import Path

from tests.lab.network import endpoints
from tests.support import networks, paths
from tests.support.cli import kadgate_json
from tests.support.names import new_key
from tests.support.waiting import wait_until

SCRIPT = paths.SOURCE / "packaging/container/bootnodoor"

# The generator's default for BEACON_STATIC_ENR. It names a real host.
PLACEHOLDER = (
    "enr:-Iq4QJk4WqRkjsX5c2CXtOra6HnxN-BMXnWhmhEQO9Bn9iABTJGdjUOurM7Btj1ouKaFkvTRoju5vz2GPmVON2dff"
    "QKGAX53x8JigmlkgnY0gmlwhLKAlv6Jc2VjcDI1NmsxoQK6S-Cii_KmfFdUJL2TANL3ksaKUnNXvTCv1tLwXs0QgIN1ZH"
    "CCIyk"
)


class Enclave:
    """The bootnode's `host`, which has a default route, and the generator's `folder`.

    Its hosts share a LAN. They are `public` for geth, which refuses the LAN's documentation range.
    """

    def __init__(self, lab, public=False):
        self.lab = lab
        self._make_host = lab.public_host if public else partial(lab.host_behind, lab.router())
        self.host = self._make_host()
        self.host.nft("""table inet t {
          set given { type ipv4_addr; }
          chain c {
            type filter hook output priority 0; oifname lo accept; ip daddr @given accept;
            meta l4proto { tcp, udp } counter;
          }
        }""")
        self.key, self.genesis_hash = new_key(), networks.HASH
        self.folder = networks.write_consensus(lab.folder / "network-configs", fulu=0)
        networks.write_execution(self.folder, shanghaiTime=0)
        (self.folder / "genesis_validators_root.txt").write_text(networks.ROOT)
        (self.folder / "bootstrap_nodes.txt").write_text(PLACEHOLDER + "\n")
        self.engine = self.new_host()  # Kurtosis itself, which reads the routes.

    def new_host(self):
        """One to which the bootnode may send."""
        host = self._make_host()
        self.host.nft(f"add element inet t given {{ {host.ip4} }}")
        return host

    def stray_packets(self):
        return int(re.findall(r"packets (\d+)", self.host.sh("nft list table inet t"))[0])

    def command_line(self, *further, port=9000, keys=None):
        """What `sh -c` is given. Kurtosis joins the words and quotes none."""
        return " ".join([
            "exec /app/bootnodoor --cl-config /network-configs/config.yaml",
            f"--genesis-validators-root {networks.ROOT}",
            f"--el-config /network-configs/genesis.json --el-genesis-hash {self.genesis_hash}",
            f"--bind-addr 0.0.0.0 --bind-port {port} --enr-ip {self.host.ip4}",
            "--web-ui --nodedb /nodes.db",
            keys or f"--private-key {self.key}",
            *further,
        ])

    def start(self, line):
        """Runs that line outside the image: with its variables, and with its two paths changed."""
        for path, ours in ("/app/bootnodoor", SCRIPT), ("/network-configs", self.folder):
            line = line.replace(f" {path}", f" {shlex.quote(str(ours))}")
        variables = (
            f"PATH={paths.BUILD}:{self.host.env['PATH']}",
            f"KADGATE_DATADIR={self.host.folder}/data",
            "KADGATE_HTTP=127.0.0.1:9001",
        )
        return self.host.spawn("env", *variables, "sh", "-c", line)

    def route(self, path):
        return self.engine.sh(f"curl -fsS http://{self.host.ip4}:8080{path}")

    def check_service(self, node, port=9000):
        """The four routes are right, and a peer that is given them gets answers."""
        node.first_line()
        (key_file := self.lab.folder / "given.key").write_text(self.key)
        node_id = kadgate_json("key", "show", key_file)[0]["id"]
        for route, ours, other in ("/cl-enr", "eth2", "eth"), ("/el-enr", "eth", "eth2"):
            # Each goes into a client's flag as it is.
            assert re.fullmatch(r"enr:[\w-]+", record := self.route(route))
            (shown,) = kadgate_json("enr", "show", record)
            assert shown["id"] == node_id and endpoints(record) == [f"{self.host.ip4}:{port}"]
            assert ours in shown["entries"] and other not in shown["entries"]
            assert node_id in self.engine.kadgate("ping", record).stdout
        url = self.route("/enode")
        assert re.fullmatch(rf"enode://[0-9a-f]{{128}}@{self.host.ip4}:{port}", url)
        assert node_id in self.engine.kadgate("ping", url).stdout
        newcomer = self.new_host().bootnode("--bootnodes", self.route("/cl-enr"))
        wait_until(lambda: newcomer.id in self.route("/table"), "the newcomer to be listed")
        assert re.search(r"^kadgate_table_peers [1-9]", self.route("/metrics"), re.M)

        arguments, variables = (
            Path(f"/proc/{node.pid}/{name}").read_text() for name in ("cmdline", "environ")
        )
        assert arguments.startswith("kadgate\0bootnode\0")
        assert self.key not in "".join([arguments, variables, *node.log, *node.output])
