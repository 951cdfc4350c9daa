"""Every key that a release's commands print as JSON is still there, and of the same type."""

import json
from pathlib import Path

from tests.promises.compare import JSON_KEY, keys_in, lost, shape
from tests.promises.release import TODAY
from tests.promises.watching import Watch
from tests.support import members, networks
from tests.support.cli import run
from tests.support.dns import TextServer, read_zone
from tests.support.gates import LISTEN, announced_port, node_id
from tests.support.help import commands


class Samples:
    """What one program prints as JSON. A sample's name is its command, and a remark in brackets."""

    def __init__(self, program, folder, spawn):
        folder.mkdir()
        self.program, self.folder, self.spawn = program, folder, spawn
        self.lines = {}

    def add(self, name, *args, **options):
        words = (*name.split(" (")[0].split(), *args, "--json")
        self.lines[name] = run(self.program, *words, cwd=self.folder, **options).stdout.splitlines()

    def bootnode(self, *flags):
        return self.spawn(self.program, "bootnode", "--listen", "127.0.0.1:0", *flags)

    def shapes(self):
        return {name: shape([*map(json.loads, lines)]) for name, lines in self.lines.items()}


def sample_release_1(samples, cleanup):
    program, folder, add = samples.program, samples.folder, samples.add
    a, b = members.enrol("erlang", program, folder, ["a", "b"])
    entries = ("--enr", "eth2=" + "01" * 16, "--enr", "attnets=" + "01" * 8)
    hub = samples.bootnode("--json", "--log-format", "json", *entries)
    record = json.loads(hub.first_line())["record"]
    samples.bootnode("--bootnodes", record, "--topic", "chat")
    gated = samples.bootnode("--gate", f"{a},{LISTEN}")
    devnet = samples.spawn(program, "devnet", "--nodes", 2, "--json")
    hub.wait_for_log("listens on")
    samples.lines.update(bootnode=hub.output, log=hub.log, devnet=[devnet.first_line()])

    start = ("--bootnodes", record)
    sign = (record, "--key", "key", "--domain", "nodes.example")
    add("key new", "key")
    add("key show", "key")
    add("enr show", record)
    add("ping", record)
    add("talk", record, "none", "00")
    add("resolve", record)
    add("lookup", *start)
    add("lookup (repeated)", "--repeat", 2, *start)
    add("topic search", "chat", "--count", 1, *start)
    add("crawl", "nodes.json", *start)
    add("auth list")
    add("auth check", b, f"127.0.0.1:{announced_port(gated, 'erl')}")
    add("auth check (refused)", b, "127.0.0.1:1", status=1)
    add("dns sign", *sign)
    zone = run(program, "dns", "sign", *sign, cwd=folder).stdout
    server = cleanup.enter_context(TextServer(read_zone(zone), folder))
    add("dns sync", zone.split()[1], "--resolver", server.address)


# An entry of each kind that `enr show` decodes, in two records since one would be too small.
CHAIN_ENTRIES = [
    "eth2=6a95a1a905000000008e050000000000",
    "eth=rlp:c7c684fc64ec0480",
    "syncnets=01",
    "nfd=01020304",
    "cgc=int:4",
    "client=rlp:c3613162",
    "tcp=int:9000",
]
OTHER_ENTRIES = ["opstack=0a00", "opel=rlp:c7c684fc64ec0480", "rs=0001010002", "c=text:t"]
OTHER_ENTRIES += ["multiaddrs=0008047f000001062328"]


def sample_release_2(samples, surveyed):
    program, folder, add = samples.program, samples.folder, samples.add
    network = networks.write_consensus(folder / "network", fulu=1)
    add("network show", networks.write_execution(network, osakaTime=1_700_000_000))
    for name, entries in ("chain", CHAIN_ENTRIES), ("others", OTHER_ENTRIES):
        flags = (f"--enr={each}" for each in entries)
        add("enr new", "--key", "key", "--advertise", "127.0.0.1:9000", *flags)
        add(f"enr show ({name})", json.loads(samples.lines["enr new"][0])["record"])

    samples.lines["bootnode (discv4)"] = [samples.bootnode("--discv4", "--json").first_line()]
    url = json.loads(samples.lines["bootnode (discv4)"][0])["enode"]
    add("ping (discv4)", url)
    add("resolve (discv4)", url)
    devnet = samples.spawn(program, "devnet", "--nodes", 2, "--records", folder / "all.txt")
    add("lookup (truth)", "--repeat", 2, "--truth", "all.txt", "--bootnodes", devnet.first_line())
    add("crawl (names)", "named.csv", *surveyed.start, *surveyed.flags)

    a, b, _ = members.enrol("dcp", program, folder, ["a", "b", "c"])
    member = ("--gate", b, "--bootnodes", samples.bootnode("--gate", f"{a},{LISTEN}").first_line())
    add("auth publish", members.revoke("dcp", program, folder, "c"), *member)

    stays, leaves = samples.bootnode(), samples.bootnode()
    start = ("--bootnodes", f"{stays.first_line()},{leaves.first_line()}")
    watch = Watch(samples.spawn, program, folder / "net.sqlite", *start)
    watch.wait_for("joined", node_id(leaves))
    leaves.stop()
    watch.wait_for("left", node_id(leaves))
    samples.lines["monitor"] = watch.process.output


def test_every_json_output_keeps_its_keys_and_their_types(release, request, spawn, cleanup):
    def shapes(program, folder):
        samples = Samples(program, Path(folder).resolve(), spawn)
        sample_release_1(samples, cleanup)
        if release.number >= 2:
            sample_release_2(samples, request.getfixturevalue("surveyed"))
        return samples.shapes()

    old = shapes(release.program, "old")
    assert set(commands(release.program)) - set(old) == set(), "these commands have no sample"
    written = release.find(JSON_KEY, "tools/*.cc", "tools/*/progress.cc", "tools/*/series.cc")
    assert "rtt_ms" in written and written - keys_in(old.values()) == set(), "these have no sample"
    assert all(len(each) > 2 for each in old.values())
    assert lost(old, shapes(TODAY, "new")) == {}
