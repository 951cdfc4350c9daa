"""From the monitor's figures to its nodes, in Chromium."""

import pytest

from tests.support import histories, monitors, web
from tests.support.browser import Browser
from tests.support.waiting import wait_until

MARKUP = '"><img src=x onerror=alert(1)>&live=0 ' + 100 * "w"
NODE = histories.node(1, 0)


@pytest.fixture(scope="module")
def browser():
    with Browser() as started:
        yield started


@pytest.fixture
def watch(bootnode, monitor):
    started = monitor("--bootnodes", bootnode().first_line(), *web.FLAGS)
    started.wait_for("joined")
    histories.fill(started.file, 120)
    monitors.change(
        started.file,
        f"""UPDATE nodes SET client = '{MARKUP}', asn = 64511, operator = '{MARKUP}'
            WHERE id = '{NODE["id"]}';
            UPDATE agents SET agent = '{MARKUP}' WHERE id = '{NODE["id"]}'""",
    )
    wait_until(lambda: "onerror" in web.Site(started).text("/summary.json"), "the figures")
    return started


@pytest.fixture
def page(browser, watch):
    browser.set_width(1280)
    browser.open(f"http://127.0.0.1:{web.Site(watch).port}/")
    yield browser
    errors = browser.errors()
    browser.open("about:blank")
    assert errors == []


def test_each_share_leads_to_as_many_nodes_as_it_counts(page):
    shares = page.evaluate(
        """[...document.querySelectorAll('#survey .share a')]
           .map(link => [link.href, link.parentNode.lastChild.textContent.split(' ')[0]])"""
    )
    assert len(shares) == 5 + 6 + 5 + 5  # Clients, versions, countries and operators.
    for url, count in shares:
        page.open(url)
        assert page.text("h2").split()[0] == count, url


def test_a_visitor_finds_who_left_and_copies_its_record(page, watch):
    wait_until(lambda: page.count("#events a[href^='node?']") > 0, "the latest events")
    page.click("#figures a[href*=left]")
    assert page.count("tbody tr") == watch.query("SELECT count(ended) FROM spells")[0][0] > 0
    page.click("tbody a")
    assert page.text("h2") == "Not live"
    page.click(".facts > :nth-child(2) button")
    assert watch.query("SELECT live FROM nodes WHERE record = ?", page.paste()) == [(0,)]


def test_a_search_is_paged_and_keeps_its_filters(page):
    page.click("#figures a")
    page.evaluate("document.querySelector('[name=q]').value = '127.1.'")
    page.click("[type=submit]")
    wait_until(lambda: "q=127.1." in page.evaluate("location.search"), "the search")
    rows = [page.count("tbody tr")]
    while page.count("#next"):
        page.click("#next a")
        rows.append(page.count("tbody tr"))
    assert rows == [50, 50, 2] and page.text("h2") == "102 nodes"
    page.click("#filters a")
    assert page.text("h2") == "120 nodes"


@pytest.mark.parametrize("width", [1280, 360])
def test_a_peers_text_stays_text_and_every_page_fits(page, width):
    page.set_width(width)
    home = page.evaluate("location.href")
    its_client = page.evaluate("document.querySelector('#clients a[href*=onerror]').href")
    for url in [home, its_client, f"{home}node?id={NODE['id']}", f"{home}events"]:
        page.open(url)
        assert "events" in url or MARKUP in page.evaluate("document.body.textContent")
        assert page.count("img") == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width, url
