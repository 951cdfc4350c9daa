"""Every flag, JSON key, route and metric of release 1 is still there, and of the same kind."""

import json
import re

import pytest

from tests.promises import release
from tests.promises.release import NEW, OLD
from tests.support import members, web
from tests.support.cli import run
from tests.support.dns import TextServer, read_zone
from tests.support.gates import LISTEN, announced_port
from tests.support.help import commands
from tests.support.waiting import wait_until


def shape(value, path=""):
    """Each path in a JSON value, with the type of what is there."""
    found = {(path, type(value).__name__)}
    if isinstance(value, dict):
        found = found.union(*(shape(each, f"{path}.{key}") for key, each in value.items()))
    if isinstance(value, list):
        found = found.union(*(shape(each, f"{path}[]") for each in value))
    return found


def lost(old, new):
    assert all(old.values())
    return {name: gone for name in old if (gone := old[name] - new.get(name, set()))}


def test_every_command_keeps_its_flags_arguments_and_defaults():
    def flags(program):
        return {name: set(each.items()) for name, each in commands(program).items()}

    assert ("--request-timeout", "1s") in flags(OLD)["bootnode"]
    assert lost(flags(OLD), flags(NEW)) == {}


def test_every_plugin_keeps_its_record_key_transport_and_options():
    def described(program):
        lines = map(json.loads, run(program, "auth", "list", "--json").stdout.splitlines())
        return {
            each["name"]: {each["record_key"], each["transport"]}
            | set(re.findall(r"[\w-]+=", each["help"]))
            for each in lines
        }

    assert lost(described(OLD), described(NEW)) == {}


def json_outputs(program, spawn, cleanup, folder):
    folder.mkdir()
    a, b = members.enrol("erlang", program, folder, ["a", "b"])
    serve = (program, "bootnode", "--listen", "127.0.0.1:0", "--json", "--log-format", "json")
    hub = spawn(*serve, "--enr", "eth2=" + "01" * 16, "--enr", "attnets=" + "01" * 8)
    record = json.loads(hub.first_line())["record"]
    spawn(*serve, "--bootnodes", record, "--topic", "chat")
    gated = spawn(program, "bootnode", "--listen", "127.0.0.1:0", "--gate", f"{a},{LISTEN}")
    devnet = spawn(program, "devnet", "--nodes", 2, "--json")
    hub.wait_for_log("listens on")
    outputs = {"bootnode": hub.output, "log": hub.log, "devnet": [devnet.first_line()]}

    def add(name, *args, **options):
        done = run(program, *name.split(" (")[0].split(), *args, "--json", cwd=folder, **options)
        outputs[name] = done.stdout.splitlines()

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
    return {name: shape([json.loads(line) for line in lines]) for name, lines in outputs.items()}


def test_every_json_output_keeps_its_keys_and_their_types(spawn, cleanup, tmp_path):
    old = json_outputs(OLD, spawn, cleanup, tmp_path / "old")
    assert set(commands(OLD)) <= set(old), "a command has no sample"
    assert all(len(each) > 2 for each in old.values())
    assert lost(old, json_outputs(NEW, spawn, cleanup, tmp_path / "new")) == {}


@pytest.fixture
def sites(spawn, tmp_path):
    """The site of each release's node, once it has a member in its table and has refused a peer."""

    def start(program, folder):
        a, b = members.enrol("erlang", program, folder, ["a", "b"])
        serve = (program, "bootnode", "--listen", "127.0.0.1:0")
        hub = spawn(*serve, "--gate", f"{a},{LISTEN}", *web.FLAGS)
        spawn(*serve, "--bootnodes", hub.first_line(), "--gate", b)
        spawn(*serve, "--bootnodes", hub.first_line())
        site = web.Site(hub)
        wait_until(lambda: site.json("/table")["peers"] and site.json("/admissions")["refusals"])
        return site

    return start(OLD, tmp_path / "old"), start(NEW, tmp_path / "new")


def test_every_route_keeps_its_type_and_its_keys(sites):
    source = (release.SOURCE / "tools/http/routes.cc").read_text()
    routes = re.findall(r'\{"(/\w*)", "', source)
    assert "/healthz" in routes

    def served(site, route):
        response, body = site.request(route)
        kind = response.getheader("Content-Type")
        return {(response.status, kind)} | (shape(json.loads(body)) if "json" in kind else set())

    assert lost(*({route: served(site, route) for route in routes} for site in sites)) == {}


def test_every_metric_keeps_its_type_and_its_labels(sites):
    def metrics(site):
        text = site.text("/metrics")
        found = {name: {kind} for name, kind in re.findall(r"^# TYPE (\w+) (\w+)", text, re.M)}
        for name, labels in re.findall(r"^(\w+)(\S*) ", text, re.M):
            # These values differ from node to node. The others are names that alerts use.
            found[name].add(re.sub(r'\b(id|version|distance)="[^"]*"', r"\1", labels))
        return found

    assert lost(*map(metrics, sites)) == {}
