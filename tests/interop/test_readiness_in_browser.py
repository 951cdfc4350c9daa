"""The readiness of a chain's nodes, as Chromium draws it in the monitor's page and in a report."""

import time

import pytest

from tests.support import networks, web
from tests.support.browser import Browser
from tests.support.cli import kadgate
from tests.support.waiting import wait_until

MARKUP = "<img src=x>"


@pytest.fixture(scope="module")
def browser():
    with Browser() as started:
        yield started


@pytest.fixture
def folder(bootnode, tmp_path):
    """Of a chain with a node that is ready, one that is not, one behind, and a stranger."""
    forks = {"pragueTime": 1_750_000_000, "osakaTime": int(time.time()) + 86400}
    folder = networks.write_execution(tmp_path / "toy", **forks)
    old = networks.write_execution(tmp_path / "old", pragueTime=forks["pragueTime"])
    older = networks.write_execution(tmp_path / "older")
    nodes = [
        bootnode("--network", each, "--enr", f"client={networks.client(name)}")
        for each, name in ((folder, "geth"), (old, "geth"), (older, MARKUP))
    ]
    (folder / "el_enrs.txt").write_text("\n".join(n.first_line() for n in (*nodes, bootnode())))
    return folder


def assert_drawn(browser):
    text = browser.text("#readiness")
    states = "1 ready in 1 subnet · 1 not ready in 1 subnet · 1 behind in 1 subnet"
    assert f"chain-3151908 execution, at prague\n{states}" in text
    assert "33.3% of 3 are ready for osaka at 20" in text
    assert "geth\n1 ready · 1 not ready\n" in text and f"{MARKUP}\n1 behind" in text
    assert "1 node with no fork in the ENR." in text
    assert "1 node is behind a fork that passed at 2025-06-15" in browser.text("#signs")
    assert browser.count("img") == 0 and browser.errors() == []


def test_the_report_shows_it_and_finds_the_nodes(browser, folder, tmp_path):
    kadgate("crawl", tmp_path / "a.csv", "--network", folder, "--report", tmp_path / "a.html")
    browser.open((tmp_path / "a.html").as_uri())
    assert_drawn(browser)
    browser.evaluate("void (byId('search').value = 'behind', drawRows())")
    assert browser.count("#rows tr") == 1 and "chain-3151908 london" in browser.text("#rows")


def test_the_page_shows_it_and_keeps_a_list_open_through_a_refresh(browser, folder, monitor):
    site = web.Site(monitor("--network", folder, *web.FLAGS))
    wait_until(lambda: site.json("/summary.json")["survey"]["live"] == 4, "every node")
    browser.open(f"http://127.0.0.1:{site.port}/")
    assert_drawn(browser)
    assert "geth 1.0" not in browser.text("#readiness")
    browser.click("#readiness details:last-child summary")
    browser.evaluate("draw()")
    assert "geth 1.0" in browser.text("#readiness")
    browser.open("about:blank")


def test_each_figure_of_readiness_leads_to_its_nodes(browser, folder, monitor):
    site = web.Site(monitor("--network", folder, *web.FLAGS))
    wait_until(lambda: site.json("/summary.json")["survey"]["live"] == 4, "every node")
    browser.open(f"http://127.0.0.1:{site.port}/")
    links = "[...document.querySelectorAll('#readiness a[href*=readiness]')]"
    queries = browser.evaluate(f"{links}.map(link => link.search)")
    found = [[n["record"] for n in site.json(f"/nodes.json{each}")["nodes"]] for each in queries]
    records = (folder / "el_enrs.txt").read_text().split()[:3]
    assert found[:3] == [[record] for record in records]  # Ready, not ready and behind.
    assert sorted(found) == sorted(3 * found[:3])  # For the chain, by client and by version.
    browser.click("#readiness a[href*=behind]")
    assert browser.text("h2") == "1 node" and MARKUP in browser.text("tbody")
    browser.open("about:blank")


def test_the_report_warns_of_a_folder_that_is_out_of_date(browser, bootnode, tmp_path):
    new = networks.write_execution(tmp_path / "new", pragueTime=int(time.time()) + 86400)
    nodes = [bootnode("--network", new, "--listen", f"127.0.0.{host}:0") for host in (1, 2, 3)]
    records = ",".join(node.first_line() for node in nodes)
    flags = ("--bootnodes", records, "--report", tmp_path / "a.html")
    old = networks.write_execution(tmp_path / "old")
    kadgate("crawl", tmp_path / "a.csv", "--network", old, *flags)
    browser.open((tmp_path / "a.html").as_uri())
    assert "disagrees with peers in 3 subnets" in browser.text("#readiness .warn")
