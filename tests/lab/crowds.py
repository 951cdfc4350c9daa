"""A host that has thousands of public networks, and runs nodes in them."""

import json
import sys

from tests.support import paths

# Like the lab's other public addresses, they are routed nowhere else.
IPV4, IPV6 = "12.0.0.0/7", "3fff:800::/21"
LAB = "11.0.0.0/16", "3fff::/24"
CHAIN = {"opstack": "0a00"}
SERVE = ("--serve", "opstack=10")


def honest(numbers):
    """Each in a /16 of its own."""
    return [f"12.{number}.0.1:9000" for number in numbers]


def many_ids(hosts, ids):
    return [f"13.{host}.0.1:{9000 + each}" for each in range(ids) for host in range(hosts)]


def one_machine(ids):
    """In 64 /48s of one /40."""
    return [f"[3fff:800:{net:x}::1]:{9000 + each}" for each in range(ids) for net in range(64)]


def python_on(host, module, *arguments):
    host.env |= {"LD_LIBRARY_PATH": str(paths.BUILD), "PYTHONPATH": str(paths.SOURCE)}
    return host.spawn(sys.executable, "-B", "-m", f"tests.lab.{module}", *arguments)


class Crowd:
    def __init__(self, lab):
        self.host = host = lab.public_host(ipv6=True)
        host.sh(
            f"ip route add local {IPV4} dev lo; ip -6 route add local {IPV6} dev lo;"
            "echo 1 > /proc/sys/net/ipv6/ip_nonlocal_bind"
        )
        lab.internet.sh(f"ip route add {IPV4} via {host.ip4}; ip route add {IPV6} via {host.ip6}")
        self.process = python_on(host, "crowd")

    def ping(self, urls):
        """Has each node, by its ID, ping that enode:// URL."""
        self.process.write_line(json.dumps(urls))

    def start(self, endpoints, joins="", *options, entries=CHAIN, far_from="", only=LAB):
        """Returns {ID: record}. They talk to the lab's other hosts, and not to each other.

        `joins` is a record or a URL, and each of `options` a name and a value for the C API.
        """
        others = [*(("netrestrict", each) for each in only), *options]
        common = {"entries": entries, "far_from": far_from, "joins": joins}
        wishes = [{"options": [("listen", each), *others], **common} for each in endpoints]
        self.process.write_line(json.dumps(wishes))
        return json.loads(self.process.read_line())
