"""Places from MaxMind's writer, and hostile names in every output, with a browser and promtool."""

import gzip
import html
import json
import signal

import pytest

from tests.interop import mmdb, named
from tests.support import web
from tests.support.browser import Browser
from tests.support.cli import kadgate, run
from tests.support.crawls import read_crawl
from tests.support.waiting import wait_until

HOSTILE = "=1+'a\",\\;\n\0\x1b</script><img src=x onerror=alert(1)>é'); DROP TABLE nodes; --"
SHOWN = (
    "=1+'a\",\\x5c;\\x0a\\x00\\x1b</script><img src=x onerror=alert(1)>\\xc3\\xa9'); "
    "DROP TABLE nodes; --"
)
OPERATOR = SHOWN.replace("\\xc3\\xa9", "é")  # It is from the user's own file.
CLIENT = SHOWN.partition("/")[0]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with Browser() as started:
        yield started


@pytest.fixture
def hostile(spawn, bootnode, tmp_path):
    """The flags for a network of hostile names, at an operator with one."""
    geo = mmdb.write(tmp_path / "asn.mmdb", {"127.0.0.0/8": mmdb.operator(64496, HOSTILE)})
    geth = named.geth(spawn, HOSTILE).first_line()
    beacon = named.beacon(spawn, bootnode, tmp_path, MARKUP)
    return "--bootnodes", f"{geth},{beacon}", "--identify", "--geo", geo


def assert_drawn_as_text(browser):
    assert CLIENT in browser.text("#clients") and MARKUP in browser.text("#clients")
    assert f"AS64496 {OPERATOR}" in browser.text("#operators")
    assert browser.count("img") == 0 and browser.count("script") == 2
    assert browser.errors() == []


def test_a_hostile_name_stays_text_in_a_crawls_file_and_report(hostile, browser, tmp_path):
    kadgate("crawl", tmp_path / "a.csv", "--report", tmp_path / "a.html", *hostile)
    rows = read_crawl(tmp_path / "a.csv").values()
    cell = "'" + SHOWN.replace(";", "\\x3b")
    assert {row["agent"] for row in rows} == {cell, MARKUP}
    assert {row["geo_operator"] for row in rows} == {"'" + OPERATOR.replace(";", "\\x3b")}
    assert not any(value.startswith("=") for row in rows for value in row.values())
    browser.open((tmp_path / "a.html").as_uri())
    assert_drawn_as_text(browser)
    assert MARKUP in browser.text("#rows")
    assert browser.count("#survey a") == 0  # No server is there to list the nodes.


def test_and_in_the_monitors_file_metrics_and_page(hostile, browser, monitor):
    watch = monitor(*hostile, *web.FLAGS)
    site = web.Site(watch)
    wait_until(
        lambda: site.text("/metrics").count('kadgate_monitor_client_nodes{client="') == 2
        and 'client=""' not in site.text("/metrics"),
        "both names",
    )
    assert set(watch.query("SELECT agent, operator FROM nodes")) == {
        (SHOWN, OPERATOR),
        (MARKUP, OPERATOR),
    }
    node = site.text(f"/node?id={watch.ids('joined')[0]}")
    assert html.escape(OPERATOR, quote=False) in node
    checked = run("promtool", "check", "metrics", input=site.text("/metrics"))
    assert checked.stdout + checked.stderr == ""
    browser.open(f"http://127.0.0.1:{site.port}/")
    assert_drawn_as_text(browser)


def test_the_page_follows_the_network_and_says_when_the_monitor_has_gone(
    bootnode, browser, monitor
):
    first = bootnode()
    watch = monitor("--bootnodes", first.first_line(), *web.FLAGS)
    watch.wait_for("joined")
    watch.wait_for_crawls()
    browser.open(f"http://127.0.0.1:{web.Site(watch).port}/")
    bootnode(
        "--bootnodes", first.first_line(), "--enr", "eth2=01020304" + "00" * 4 + "09" + "00" * 7
    )
    wait_until(
        lambda: browser.text("#figures").split()[:4] == ["2", "live", "nodes", "1"], "a join"
    )
    assert "eth2:01020304" in browser.text("#readiness")
    assert "epoch 9" not in browser.text("#readiness")
    assert browser.count("#timeline polyline") > 0 and browser.count("#churn rect") > 0
    assert browser.errors() == []
    watch.stop()
    wait_until(lambda: "does not answer" in browser.text("#trouble"), "the notice")
    browser.open("about:blank")
    browser.errors()


def test_places_come_from_several_files_in_both_families_and_layouts(bootnode, tmp_path):
    files = [
        mmdb.write(tmp_path / "a.mmdb", {"127.0.1.0/24": mmdb.country("DE")}),
        mmdb.write(tmp_path / "b.mmdb", {"127.0.1.0/24": mmdb.operator(64496, "One")}),
        mmdb.write(
            tmp_path / "c.mmdb",
            {"::1/128": {"country_code": "FR", "asn": "AS64497", "as_name": "Two"}},
        ),
    ]
    places = {
        "127.0.1.1": ("DE", "64496", "One"),
        "[::1]": ("FR", "64497", "Two"),
        "127.0.2.1": ("",) * 3,
    }
    records = {bootnode("--listen", f"{ip}:0").first_line(): place for ip, place in places.items()}
    flags = [word for file in files for word in ("--geo", file)]
    kadgate("crawl", tmp_path / "a.csv", "--bootnodes", ",".join(records), *flags)
    assert records == {
        row["record"]: (row["geo_country"], row["geo_asn"], row["geo_operator"])
        for row in read_crawl(tmp_path / "a.csv").values()
    }


def test_the_monitor_outlives_a_change_of_the_file_and_rereads_it_on_sighup(
    bootnode, monitor, tmp_path
):
    geo = mmdb.write(tmp_path / "a.mmdb", {"127.0.0.0/8": mmdb.country("DE")})
    watch = monitor("--bootnodes", bootnode().first_line(), "--geo", geo)
    watch.wait_for("joined")
    geo.write_bytes(b"")
    watch.send_signal(signal.SIGHUP)
    watch.wait_for_log("old files stay in use: .* it is empty")
    watch.wait_for_crawls(2)
    assert watch.query("SELECT country FROM nodes") == [("DE",)]
    mmdb.write(geo, {"127.0.0.0/8": mmdb.country("FR")})
    watch.send_signal(signal.SIGHUP)
    wait_until(lambda: watch.query("SELECT country FROM nodes") == [("FR",)], "the new country")


@pytest.mark.parametrize(
    "spoil, cause",
    [(gzip.compress, "unpack it first"), (lambda whole: whole[:-200], "not a MaxMind")],
)
def test_a_file_that_is_no_database_is_named(spoil, cause, tmp_path):
    geo = mmdb.write(tmp_path / "a.mmdb", {"127.0.0.0/8": mmdb.country("DE")})
    geo.write_bytes(spoil(geo.read_bytes()))
    error = kadgate("crawl", tmp_path / "a.csv", "--geo", geo, status=2).stderr
    assert cause in error and "a.mmdb" in error


def place_of(record, tmp_path, *entries):
    """What a crawl finds with one file for each entry."""
    files = [mmdb.write(tmp_path / f"{i}", {"127.0.0.0/8": each}) for i, each in enumerate(entries)]
    flags = [word for file in files for word in ("--geo", file)]
    kadgate("crawl", tmp_path / "a.csv", "--bootnodes", record, *flags)
    (row,) = read_crawl(tmp_path / "a.csv").values()
    return row["geo_country"], row["geo_operator"]


def test_the_country_is_the_locations_in_either_order(bootnode, tmp_path):
    record = bootnode().first_line()
    ipinfo = {"asn": "AS64496", "name": "One", "domain": "one.example", "country": "US"}
    registered = {**mmdb.operator(64496, "One"), "registered_country": {"iso_code": "US"}}
    for other in ipinfo, registered:
        assert place_of(record, tmp_path, other, mmdb.country("BR")) == ("BR", "One")
        assert place_of(record, tmp_path, mmdb.country("BR"), other) == ("BR", "One")
    assert place_of(record, tmp_path, ipinfo) == ("", "One")
    assert place_of(record, tmp_path, registered) == ("US", "One")
    both = {"asn": "AS64496", "as_name": "One", "as_domain": "one.example", "country": "BR"}
    assert place_of(record, tmp_path, both) == ("BR", "One")


@pytest.mark.parametrize(
    "name, shown",
    [
        ("Telecomunicações 電信 📡", "Telecomunicações 電信 📡"),
        ("a\u009b\u202e\u2028", r"a\xc2\x9b\xe2\x80\xae\xe2\x80\xa8"),
        ("a" + "ç" * 80, "a" + "ç" * 50),
    ],
    ids=["letters", "controls", "long"],
)
def test_an_operators_name_stays_utf8(name, shown, bootnode, tmp_path):
    assert place_of(bootnode().first_line(), tmp_path, mmdb.operator(64496, name))[1] == shown


def test_a_users_own_column_of_places_is_kept(bootnode, tmp_path):
    record = bootnode().first_line()
    (tmp_path / "a.csv").write_text(f"record,Geo_Country\n{record},Narnia\n")
    assert place_of(record, tmp_path, mmdb.country("BR")) == ("BR", "")
    assert [row["own_Geo_Country"] for row in read_crawl(tmp_path / "a.csv").values()] == ["Narnia"]


@pytest.mark.parametrize("extension", ["csv", "ndjson"])
def test_a_users_own_column_named_agent_is_kept(extension, spawn, tmp_path):
    record = named.geth(spawn, "Geth/v1.17.0").first_line()
    (file := tmp_path / f"a.{extension}").write_text(
        f"record,agent,own_agent\n{record},Bond,007\n"
        if extension == "csv"
        else json.dumps({"record": record, "agent": "Bond", "own_agent": "007"})
    )
    for warnings in 1, 0:  # The second run knows its own columns.
        log = kadgate("crawl", file, "--identify").stderr
        (row,) = read_crawl(file).values()
        assert row["agent"] == "Geth/v1.17.0"
        assert {name: row[name] for name in row if "own_" in name} == {
            "own_agent": "007",
            "own_own_agent": "Bond",
        }
        assert log.count('own "agent" is kept as "own_own_agent"') == warnings
