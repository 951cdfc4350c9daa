"""Every route and metric of a release is still there, and of the same kind."""

import json
import re
from pathlib import Path

import pytest

from tests.promises.compare import JSON_KEY, keys_in, lost, shape
from tests.promises.release import TODAY
from tests.promises.watching import Watch, has_a_name
from tests.support import members, networks, web
from tests.support.cli import kadgate_json, run
from tests.support.gates import LISTEN
from tests.support.waiting import wait_until


def gated_site(serve, program, folder):
    """It has a member in its table, and has refused a peer."""
    a, b = members.enrol("erlang", program, folder, ["a", "b"])
    hub = serve(program, "--gate", f"{a},{LISTEN}", "--topic", "chat")
    serve(program, "--bootnodes", hub.first_line(), "--gate", b)
    serve(program, "--bootnodes", hub.first_line())
    site = web.Site(hub)
    wait_until(lambda: site.json("/table")["peers"] and site.json("/admissions")["refusals"])
    return site


def ethereum_site(serve, program, folder):
    """It has all that a gate rules out, both families, and a bootnode with no route to it.

    A fork is to come, and a peer that names its client is in the pool and in both tables.
    """
    network = networks.write_consensus(folder / "network", fulu=0, bpo=2**31)
    networks.write_execution(network, pragueTime=1)
    run(program, "key", "new", folder / "key")
    (far,) = kadgate_json("enr", "new", "--key", folder / "key", "--advertise", "192.0.2.1:9000")
    flags = ("--network", network, "--discv4")
    peer = serve(program, *flags, "--enr", f"client={networks.client('peer')}")
    bootnodes = ",".join([far["record"], peer.first_line(), web.Site(peer).text("/enode")])
    flags += ("--listen", "0.0.0.0:0", "--listen", "[::]:0", "--bootnodes", bootnodes)
    site = web.Site(serve(program, *flags))
    wait_until(lambda: "errno=" in site.text("/metrics"), "a packet that cannot be sent")
    counts = ("kadgate_table_peers", "kadgate_pool_nodes", "kadgate_discv4_preferred_peers")
    wait_until(lambda: all(site.metrics()[name] == 1 for name in counts), "the peer")
    return site


def monitor_site(spawn, program, folder, surveyed):
    """It knows a node's chain, name and place, and has seen too many nodes on one host."""
    crowd = ("--bootnodes", spawn(TODAY, "devnet", "--nodes", 10).first_line())
    watch = Watch(spawn, program, folder / "net.sqlite", *surveyed.start, *surveyed.flags, *crowd)
    watch.summary(lambda summary: has_a_name(summary) and summary["survey"]["signs"])
    return watch.site


@pytest.fixture
def sites(release, request, serve, spawn, isolated):
    """Each kind of site that the release has, by name: first its own, and then today's."""

    def start(program, folder):
        found = {"gated": gated_site(serve, program, folder)}
        if release.number >= 2:
            surveyed = request.getfixturevalue("surveyed")
            found["ethereum"] = ethereum_site(serve, program, folder)
            found["monitor"] = monitor_site(spawn, program, folder, surveyed)
        return found

    return start(release.program, Path("old").resolve()), start(TODAY, Path("new").resolve())


def test_every_route_keeps_its_type_and_its_keys(release, sites):
    routes = release.find(r'(?:\{|path [!=]= )"(/[\w.-]*)"', "tools/**/*.cc")
    assert "/healthz" in routes

    def served(sites):
        found = {}
        for name, site in sites.items():
            for route in routes:
                response, body = site.request(route)
                kind = response.getheader("Content-Type")
                if response.status == 200:
                    found[name, route] = {(kind, body.endswith("\n") and "plain" in kind)}
                    found[name, route] |= shape(json.loads(body)) if "json" in kind else set()
        return found

    old, new = map(served, sites)
    assert routes - {route for _, route in old} == set(), "these routes have no sample"
    sources = ("tools/http/json.cc", "tools/monitor/*.cc", "tools/survey/survey.cc")
    assert release.find(JSON_KEY, *sources) - keys_in(old.values()) == set(), "these have no sample"
    assert lost(old, new) == {}


def test_every_metric_keeps_its_type_and_its_labels(release, sites):
    def metrics(sites):
        found = {}
        for name, site in sites.items():
            text = site.text("/metrics")
            kinds = dict(re.findall(r"^# TYPE (\w+) (\w+)", text, re.M))
            for metric, labels in re.findall(r"^(\w+)(.*) \S+$", text, re.M):
                # These values differ from node to node. The others are names that alerts use.
                labels = re.sub(r'\b(id|version|distance)="[^"]*"', r"\1", labels)
                found.setdefault((name, metric), set()).add((kinds[metric], labels))
        return found

    old, new = map(metrics, sites)
    written = release.find(r'"((?:kadgate|process)_\w*[a-z])"', "tools/**/*.cc")
    assert "kadgate_info" in written
    assert written - {metric for _, metric in old} == set(), "these metrics have no sample"
    assert lost(old, new) == {}
