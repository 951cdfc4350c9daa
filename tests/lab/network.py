"""A small internet of network namespaces, with real routing and NAT and no way out.

IPv6 hosts and LANs have documentation addresses. Public IPv4 hosts cannot: geth refuses to relay
those, and kadgate takes them for a LAN. They are in 11.0.0.0/16, which is not routed anywhere here.
"""

import json
import os
import re

from tests.interop.peer import Peer
from tests.support import paths
from tests.support.cli import kadgate_json, run
from tests.support.process import Process

HTTP = "127.0.0.1:9001"


class Host:
    """A namespace. `ip4` and `ip6` are its addresses, once it has any."""

    def __init__(self, lab):
        self.lab = lab
        self.ip4 = self.ip6 = None
        holder = Process("unshare", "--net", "sh", "-c", "echo ready; exec cat")
        lab.cleanup.enter_context(holder).first_line()
        self.pid = holder.pid
        self.enter = ("nsenter", "--target", self.pid, "--net")
        self.folder = lab.folder / f"host-{self.pid}"
        self.folder.mkdir()
        self.env = dict(os.environ, XDG_STATE_HOME=str(self.folder))
        self.sh("ip link set lo up; echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad")

    def sh(self, script):
        return run(*self.enter, "sh", "-ec", script).stdout

    def nft(self, rules):
        run(*self.enter, "nft", "-f", "-", input=rules)

    def forward(self):
        self.sh("cd /proc/sys/net; echo 1 > ipv4/ip_forward; echo 1 > ipv6/conf/all/forwarding")

    def connect(self, name, other, other_name):
        self.sh(f"ip link add {name} up type veth peer name {other_name} netns {other.pid}")
        other.sh(f"ip link set {other_name} up")

    def spawn(self, *command):
        process = Process(*self.enter, *command, env=self.env, cwd=self.folder)
        return self.lab.cleanup.enter_context(process)

    def kadgate(self, *args, **options):
        return run(*self.enter, paths.KADGATE, *args, env=self.env, cwd=self.folder, **options)

    def bootnode(self, *flags):
        return Node(self, self.spawn(paths.KADGATE, "bootnode", "--http", HTTP, *flags))

    def peer(self, kind, *flags, **options):
        # As Lighthouse does, sigp takes IPv6 only on a host that has such an address.
        listen = "0.0.0.0:9000" if kind == "sigp" and not self.ip6 else "[::]:9000"
        peer = Peer(kind, *flags, listen=listen, enter=self.enter, **options)
        return self.lab.cleanup.enter_context(peer)


class Node:
    """A running `kadgate bootnode`."""

    def __init__(self, host, process):
        self.host, self.process = host, process
        self.first_record = process.first_line()
        self.id = kadgate_json("enr", "show", self.first_record)[0]["id"]

    def page(self, path):
        return self.host.sh(f"curl -sS http://{HTTP}{path}")

    @property
    def record(self):
        return self.page("/enr").strip()

    def endpoints(self):
        return endpoints(self.record)

    def table(self):
        return {peer["id"]: peer["endpoint"] for peer in json.loads(self.page("/table"))["peers"]}

    def health(self):
        return json.loads(self.page("/healthz"))

    def metric(self, name):
        found = re.search(f"^{re.escape(name)} (.*)", self.page("/metrics"), re.M)
        assert found, f"there is no metric {name}"
        return float(found[1])


def endpoints(record):
    entries = kadgate_json("enr", "show", record)[0]["entries"]
    forms = [("ip", "udp", "{}:{}"), ("ip6", "udp6", "[{}]:{}")]
    return [form.format(entries[ip], entries[port]) for ip, port, form in forms if ip in entries]


class Lab:
    def __init__(self, cleanup, folder):
        self.cleanup, self.folder = cleanup, folder
        self.internet = Host(self)
        self.internet.forward()
        self.sites = 0

    def public_host(self, ipv4=True, ipv6=False):
        """A host with a /24 and a /48 to itself, on the interface `wan`."""
        host = Host(self)
        self.sites += 1
        host.site = site = self.sites
        self.internet.connect(f"site{site}", host, "wan")
        self.internet.sh(
            f"ip addr add 11.0.{site}.1/24 dev site{site};"
            f"ip addr add 3fff:{site}::1/64 dev site{site}"
        )
        if ipv4:
            host.ip4 = f"11.0.{site}.2"
            host.sh(f"ip addr add {host.ip4}/24 dev wan; ip route add default via 11.0.{site}.1")
        if ipv6:
            host.ip6 = f"3fff:{site}::2"
            host.sh(f"ip addr add {host.ip6}/64 dev wan; ip route add default via 3fff:{site}::1")
        return host

    def router(self, outbound="masquerade", inbound=""):
        """A public host with the LAN 192.0.2.0/24 behind it, and a firewall as real ones have."""
        router = self.public_host()
        router.forward()
        router.sh("ip link add lan up type bridge; ip addr add 192.0.2.1/24 dev lan")
        router.members = 0
        router.nft(f"""table ip router {{
                  chain out {{ type nat hook postrouting priority 110; oifname wan {outbound}; }}
                  chain in {{ type nat hook prerouting priority -90; {inbound}
                  }}
                  chain guard {{
                    type filter hook input priority 0; iifname wan ct state new drop;
                  }}
                }}""")
        return router

    def host_behind(self, router):
        """The first has the address 192.0.2.2."""
        host = Host(self)
        router.members += 1
        host.router, host.ip4 = router, f"192.0.2.{router.members + 1}"
        router.connect(f"port{router.members}", host, "eth0")
        router.sh(f"ip link set port{router.members} master lan")
        host.sh(f"ip addr add {host.ip4}/24 dev eth0; ip route add default via 192.0.2.1")
        return host
