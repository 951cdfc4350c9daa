"""Twenty members change their secrets by the steps of the guide, while lookups run."""

import concurrent.futures
import itertools
import re
import signal
import threading

import pytest

from tests.support import members, paths
from tests.support.cli import kadgate, kadgate_json
from tests.support.gates import LISTEN, node_id

NAMES = [f"m{i}" for i in range(20)]
ALL = ["client", *NAMES]
PATIENT = ("--request-timeout", "10s")


def replace(path, content):
    """At one stroke, since a lookup may be reading it."""
    path.with_name("new").write_bytes(content)
    path.with_name("new").replace(path)


class Cookies:
    def __init__(self, folder, spec="erlang:epmd=off"):
        self.folder = folder
        for name in ALL:
            self.write(name, b"old", b"")
        files = "cookie-file={0}.cookie,accept-cookie-file={0}.accept"
        self.specs = [f"{spec.format(folder / n)},{files.format(folder / n)}" for n in ALL]

    def write(self, name, cookie, accept):
        replace(self.folder / f"{name}.cookie", cookie)
        replace(self.folder / f"{name}.accept", accept)

    def widen(self):
        for name in ALL:
            self.write(name, b"old", b"new")

    def switch(self, name):
        self.write(name, b"new", b"old")

    def narrow(self):
        for name in ALL:
            self.write(name, b"new", b"")


class Pins:
    """The members share one folder of pins."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "pins").mkdir()
        self.specs = [f"ed25519-quic:key-dir={folder / n},name={n}@lab,trust=strict" for n in ALL]
        self.old = {}
        for name in ALL:
            self.old[name] = self.run(name, "show").split()[1]
            (folder / name / "trusted").symlink_to(folder / "pins")
            self.run(name, "pin", "add", f"{name}@lab", self.old[name])

    def run(self, name, *words):
        return kadgate("auth", f"ed25519-quic:key-dir={self.folder / name}", *words).stdout

    def widen(self):
        pass

    def switch(self, name):
        if name != "client":
            new = self.run(name, "rotate", "identity").split()[1]
            self.run(name, "pin", "also", f"{name}@lab", new)

    def narrow(self):
        for name in NAMES:
            self.run(name, "pin", "remove", f"{name}@lab", self.old[name])


class Issuers:
    """The same names are enrolled twice, and the files of the second time replace the first."""

    def __init__(self, folder, plugin):
        self.old, self.new = folder / "old", folder / "new"
        self.specs = members.enrol(plugin, paths.KADGATE, self.old, ALL)
        later = members.enrol(plugin, paths.KADGATE, self.new, ALL)
        if plugin == "psyc":
            self.trusted, self.endings = self.old / "ca.pem", [".key", ".pem"]
            self.issuers = [(each / "ca.pem").read_bytes() for each in (self.old, self.new)]
            return
        self.trusted, self.endings = self.old / "owners", [".grant"]
        owners = [specs[0].rpartition("=")[2] for specs in (self.specs, later)]
        self.issuers = [f"{owner}\n".encode() for owner in owners]
        self.specs = [spec.replace(owners[0], str(self.trusted)) for spec in self.specs]
        replace(self.trusted, self.issuers[0])
        for name in ALL:
            address = kadgate("auth", f"dcp:key={self.old / name}", "address").stdout.strip()
            grant = kadgate("auth", f"dcp:key={self.new}/owner", "grant", address, "1d").stdout
            (self.new / f"{name}.grant").write_text(grant)

    def widen(self):
        replace(self.trusted, b"".join(self.issuers))

    def switch(self, name):
        for file in (name + ending for ending in self.endings):
            replace(self.old / file, (self.new / file).read_bytes())

    def narrow(self):
        replace(self.trusted, self.issuers[1])


CHANGES = {
    "erlang cookie": Cookies,
    "quic cookie": lambda folder: Cookies(folder, "ed25519-quic:key-dir={}"),
    "quic keys": Pins,
    "dcp owner": lambda folder: Issuers(folder, "dcp"),
    "psyc ca": lambda folder: Issuers(folder, "psyc"),
}


@pytest.mark.parametrize("kind", CHANGES)
def test_no_lookup_misses_a_member(bootnode, tmp_path, kind):
    change = CHANGES[kind](tmp_path)
    client, *specs = change.specs
    nodes = []
    for spec in specs:
        seeds = ",".join(node.first_line() for node in nodes)
        flags = ("--private", "--log-level", "debug", "--bootnodes", seeds, *PATIENT)
        nodes.append(bootnode("--gate", f"{spec},{LISTEN}", *flags))
    ids = [node_id(node) for node in nodes]

    def await_verdicts(on, marks):
        for node, mark in zip(nodes, marks):
            for peer in on:
                if nodes[peer] is not node:
                    node.wait_for_log(f"admitted {ids[peer][:16]}", since=mark)

    def reload(which):
        marks = [len(node.log) for node in nodes]
        for index in which:
            nodes[index].send_signal(signal.SIGHUP)
        await_verdicts(which, marks)

    done, between_lookups = threading.Event(), threading.Lock()

    def look_up():
        for count in itertools.count():
            if done.wait(0.05) and count >= 20:
                return
            target, start = ids[count % 20], nodes[count * 7 % 20].first_line()
            with between_lookups:
                found = kadgate_json(
                    "lookup", target, "--gate", client, "--bootnodes", start, *PATIENT
                )
            # A lookup waits for its target. Any other member it may pass over on a busy machine.
            assert found[0]["id"] == target and len(found) == 16

    await_verdicts(range(20), [0] * 20)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        lookups = pool.submit(look_up)
        try:
            with between_lookups:
                change.widen()
            reload(range(20))
            with between_lookups:
                change.switch("client")
            for index, name in enumerate(NAMES):
                change.switch(name)
                reload([index])
            change.narrow()
            reload(range(20))
        finally:
            done.set()
        lookups.result()
    turned_away = re.compile(f"(evicted|refused) ({'|'.join(each[:16] for each in ids)})")
    assert not [line for node in nodes for line in node.log if turned_away.search(line)]
