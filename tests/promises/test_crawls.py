"""A crawl's file keeps its format, in both directions."""

import json
from pathlib import Path

import pytest

from tests.promises.compare import without
from tests.promises.release import since
from tests.promises.surveyed import AGENT
from tests.support import web
from tests.support.cli import run
from tests.support.crawls import read_crawl
from tests.support.gates import node_id
from tests.support.waiting import wait_until

MOVING = {"score", "rtt_ms", "last_response", "last_check", "lastResponse", "lastCheck"}
each_format = pytest.mark.parametrize("name", ["nodes.json", "nodes.ndjson", "nodes.csv"])


@each_format
def test_a_crawl_is_resumed_with_nothing_lost(bootnode, writer, reader, name):
    hub = bootnode("--enr", "eth2=" + "01" * 16, *web.FLAGS)
    other = bootnode("--bootnodes", hub.first_line())
    wait_until(lambda: web.Site(hub).json("/table")["peers"])
    flags = () if name == "nodes.json" else ("--neighbours",)
    run(writer, "crawl", name, "--bootnodes", hub.first_line(), *flags)
    before = read_crawl(Path(name))
    assert set(before) == {node_id(hub), node_id(other)}

    summary = json.loads(run(reader, "crawl", name, "--json").stdout)
    after = read_crawl(Path(name))
    assert summary["answered"] == 2 and set(after) == set(before)
    for node, old in before.items():
        new = after[node]
        assert int(new["score"]) == int(old["score"]) + 1
        assert list(new) == list(old)
        assert without(MOVING, new) == without(MOVING, old)


@since(2)
@each_format
def test_names_and_places_are_written_and_kept(surveyed, writer, reader, name):
    told = {"agent": AGENT, "agent_client": "lighthouse", "agent_version": "7.1.0"}
    told.update(geo_country="DE", geo_asn="64496", geo_operator="Example")
    run(writer, "crawl", name, *surveyed.start, *surveyed.flags)
    assert told.items() <= read_crawl(Path(name))[surveyed.id].items()
    run(reader, "crawl", name)
    row = read_crawl(Path(name))[surveyed.id]
    assert int(row["score"]) == 2 and told.items() <= row.items()
