"""The monitor's nodes and events over HTTP, checked against what SQL says of its file."""

import socket
import time
from urllib.parse import urlencode

import pytest

from tests.support import histories, monitors, paths, web
from tests.support.process import Process
from tests.support.waiting import PATIENCE

COUNT = 300
NODE = histories.node(1, 0)


@pytest.fixture(scope="module")
def watch(tmp_path_factory):
    """Two real nodes, and many invented ones."""
    file = tmp_path_factory.mktemp("pages") / "net.sqlite"
    with Process(paths.KADGATE, "devnet", "--nodes", 2) as devnet:
        with monitors.Monitor(file, "--bootnodes", devnet.first_line(), *web.FLAGS) as started:
            started.wait_for("joined", 2)
            histories.fill(file, COUNT, a_second=70)
            update = "UPDATE nodes SET ip = '2001:db8::1' WHERE ip = '127.1.0.2'; INSERT INTO"
            update += " records SELECT id, seen + rowid % 3, 1, 'new' FROM records WHERE seq = 9"
            monitors.change(file, update + " AND rowid % 4 = 0")
            yield started


@pytest.fixture
def site(watch):
    return web.Site(watch)


def pages(site, target):
    while target:
        yield (page := site.json(target))
        target = page["next"]


@pytest.mark.parametrize(
    "query, where",
    [
        ({}, "1"),
        ({"q": ""}, "1"),
        ({"q": NODE["id"]}, f"id = '{NODE['id']}'"),
        ({"q": f" 0x{NODE['id'][:6].upper()} "}, f"id = '{NODE['id']}'"),
        ({"q": "127.1.0.1"}, "ip = '127.1.0.1'"),
        ({"q": "127.1.0.1:30303"}, "ip = '127.1.0.1'"),
        ({"q": "127.1.1."}, "ip LIKE '127.1.1.%'"),
        ({"q": "127.1.1.0/24"}, "ip LIKE '127.1.1.%'"),
        ({"q": "2001:DB8:0::1"}, "ip = '2001:db8::1'"),
        ({"q": "2001:db8::/32"}, "ip = '2001:db8::1'"),
        ({"q": "House"}, "client = 'lighthouse'"),
        ({"q": "be"}, "client = 'besu' OR id LIKE 'be%'"),
        ({"q": "geth 1.16"}, "version = '1.16.0'"),
        ({"q": "Geth/v1.17.10"}, "version = '1.17.10'"),
        ({"q": "geth", "live": 0}, "client = 'geth' AND NOT live"),
        ({"client": "geth", "version": "1.16.0", "live": 1}, "version = '1.16.0' AND live"),
        ({"country": "DE", "asn": 64497}, "country = 'DE' AND asn = 64497"),
        ({"country": ""}, "country IS NULL"),
        ({"network": "eth2:0000000a", "next_fork": "epoch 9"}, "next_fork NOT NULL"),
    ],
)
def test_the_pages_of_a_search_have_each_match_once(site, watch, query, where):
    expected = [id for id, in watch.query(f"SELECT id FROM nodes WHERE {where} ORDER BY id")]
    found = list(pages(site, "/nodes.json?" + urlencode(query)))
    assert expected and [node["id"] for page in found for node in page["nodes"]] == expected
    assert {page["total"] for page in found} == {len(expected)}
    assert len(found) == (len(expected) + 49) // 50


def test_a_record_finds_its_node(site, watch):
    joined = watch.events("joined")[0]
    (node,) = site.json("/nodes.json?q=" + joined["record"])["nodes"]
    assert all(node[key] == joined[key] for key in ("id", "record", "address"))


@pytest.mark.parametrize("text", ["%", "_", "' OR 1 --", "\0", "x/", "%zz", '"><img src=x>'])
def test_a_visitors_text_is_neither_sql_nor_markup(site, text):
    for name in ("q", "client"):
        assert site.json("/nodes.json?" + urlencode({name: text}))["total"] == 0
        assert "<img" not in site.text("/nodes?" + urlencode({name: text}))


@pytest.mark.parametrize("kind", ["", "joined", "left"])
def test_events_come_latest_first_and_once_though_many_share_a_second(site, watch, kind):
    stored = watch.query(
        """SELECT began, 'joined', id FROM spells UNION ALL
           SELECT ended, 'left', id FROM spells WHERE ended UNION ALL
           SELECT seen, 'updated', id FROM records WHERE record = 'new'"""
    )
    assert {name for _, name, _ in stored} == {"joined", "left", "updated"}
    found = [
        (event["time"], event["event"], event["node"]["id"])
        for page in pages(site, "/events.json" + (kind and f"?event={kind}"))
        for event in page["events"]
    ]
    assert sorted(found) == sorted(each for each in stored if kind in ("", each[1]))
    assert found == sorted(found, key=lambda each: -each[0])


@pytest.mark.parametrize(
    "route, query, status, cause",
    [
        ("/nodes", "clinet=geth", 400, "clinet"),
        ("/nodes", "live=yes", 400, "1 or 0"),
        ("/nodes", "readiness=late", 400, "not_ready"),
        ("/nodes", "layer=2", 400, "consensus or execution"),
        ("/nodes", "after=1", 400, "node ID"),
        ("/nodes", "q=enr:AAAA", 400, "ENR cannot be read"),
        ("/nodes", "q=127.0.5.0/99", 400, "Give a subnet"),
        ("/nodes", "asn=abc", 400, "as a number"),
        ("/node", "", 400, "64 hex digits"),
        ("/node", "id=" + "0" * 64, 404, "no node"),
        ("/events", "event=updated", 400, "joined or left"),
        ("/events", "after=1.2", 400, "the page before"),
    ],
)
def test_a_bad_request_is_told_why(site, route, query, status, cause):
    for suffix in ("", ".json"):
        response, body = site.request(f"{route}{suffix}?{query}")
        assert response.status == status and cause in body


def test_a_client_that_closes_its_half_still_gets_the_page(site):
    with socket.create_connection(("127.0.0.1", site.port), PATIENCE) as client:
        client.sendall(b"GET /nodes HTTP/1.0\r\n\r\n")
        client.shutdown(socket.SHUT_WR)
        assert client.makefile().read().endswith("</html>\n")


def test_a_nodes_history_is_ordered_by_time_and_its_uptime_is_of_a_week(bootnode, monitor):
    watch = monitor("--bootnodes", bootnode().first_line(), *web.FLAGS)
    site, now, day, id = web.Site(watch), int(time.time()), 86400, histories.node(0, 0)["id"]
    histories.fill(watch.file, 1)
    monitors.change(
        watch.file,
        f"""UPDATE nodes SET first_seen = {now - 9 * day} WHERE id = '{id}';
        INSERT INTO spells VALUES ('{id}', {now - 9 * day}, {now - 6 * day}),
                                  ('{id}', {now - 3 * day}, {now - 2 * day});
        INSERT INTO records VALUES ('{id}', {now}, 1, 'restarted');
        INSERT INTO agents VALUES ('{id}', {now}, 'Newer/v2')""",
    )
    node = site.json(f"/node.json?id={id}")
    assert node["uptime"] == pytest.approx(2 / 7, abs=0.002) and not node["live"]
    assert [each["ended"] - each["began"] for each in node["spells"]] == [2, day, 3 * day]
    assert [each["seq"] for each in node["records"]] == [1, 9]
    assert [each["agent"] for each in node["agents"]] == ["Newer/v2", "Geth/v1.17.10/linux-amd64"]


def test_a_history_of_format_1_is_indexed_and_keeps_its_format(bootnode, monitor, tmp_path):
    file = tmp_path / "net.sqlite"
    monitors.change(file, (paths.SOURCE / "tests/tools/monitor-1.sql").read_text())
    site = web.Site(monitor("--bootnodes", bootnode().first_line(), *web.FLAGS))
    (node,) = site.json("/nodes.json?q=prysm")["nodes"]
    assert (node["agent"], node["asn"], node["next_fork"]) == ("Prysm/v6.0.4", 64496, None)
    assert monitors.query(file, "SELECT 1 FROM sqlite_master WHERE name = 'nodes_to_search'")
    assert monitors.query(file, "PRAGMA user_version") == [(1,)]


def test_a_search_without_end_is_cut_off_and_holds_up_nothing(bootnode, monitor):
    first = bootnode().first_line()
    watch = monitor("--bootnodes", first, *web.FLAGS)
    site = web.Site(watch)
    watch.wait_for("joined")
    monitors.change(  # A read of a node's names now never ends, and nothing else reads them.
        watch.file,
        """DROP TABLE agents; CREATE VIEW agents AS WITH RECURSIVE n(i) AS
           (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i AS rowid, i AS id, i AS seen,
           i AS agent FROM n""",
    )
    with socket.create_connection(("127.0.0.1", site.port), PATIENCE) as client:
        client.sendall(f"GET /node.json?id={watch.ids('joined')[0]} HTTP/1.0\r\n\r\n".encode())
        assert site.metrics()["kadgate_monitor_live_nodes"] == 1
        answer = client.makefile().read()
    assert answer.startswith("HTTP/1.1 503") and "not in time" in answer
    assert str(watch.file) not in answer
    assert site.json("/nodes.json")["total"] == 1
