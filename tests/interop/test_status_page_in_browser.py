"""The bootnode's status page in Chromium, over plain http from what it takes for another host."""

import pytest

from tests.support import networks, web
from tests.support.browser import Browser
from tests.support.waiting import wait_until

HOST = "bootnode.test"
MARKUP = "<img src=x onerror=alert(1)>\n"


@pytest.fixture(scope="module")
def browser():
    with Browser(f"--host-resolver-rules=MAP {HOST} 127.0.0.1", "--no-proxy-server") as started:
        yield started


@pytest.fixture
def hub(bootnode, tmp_path):
    folder = networks.write_execution(networks.write_consensus(tmp_path, fulu=0))
    return bootnode("--network", folder, "--discv4", *web.FLAGS)


@pytest.fixture
def join(bootnode, hub):
    """join(ARG...) starts a peer, and returns its record once the page has it."""

    def start(*flags):
        record = bootnode("--bootnodes", hub.first_line(), *flags).first_line()
        wait_until(lambda: record in web.Site(hub).text("/"), "the peer")
        return record

    return start


@pytest.fixture
def page(browser, hub, join):
    """The browser, at the page of a node with one peer."""
    join()
    browser.open(f"http://{HOST}:{web.Site(hub).port}/")
    yield browser
    browser.open("about:blank")
    browser.errors()


def refresh_until(page, condition):
    """As when the visitor comes back to the tab."""
    event = "document.dispatchEvent(new Event('visibilitychange'))"
    wait_until(lambda: page.evaluate(event) and condition(), "the refresh", interval=0.2)


def test_buttons_copy_each_record_and_url_whole(page, hub):
    assert page.evaluate("navigator.clipboard === undefined")
    site = web.Site(hub)
    for row, route in enumerate(["/enr", "/cl-enr", "/el-enr", "/enode", "/enode-plain"], 1):
        page.click(f".facts > :nth-child({row}) button")
        assert page.text(f".facts > :nth-child({row}) button") == "Copied"
        assert page.paste() == site.text(route).strip()
    page.click("summary")
    page.click(".peers button")
    assert page.paste() == site.json("/table")["peers"][0]["record"]
    assert page.errors() == []


def test_a_refresh_keeps_an_open_list_and_a_selection(page, hub, join):
    page.click("summary")
    page.click(".facts code")
    join()
    wait_until(lambda: page.text("summary") == "List 2 nodes", "the page's own refresh")
    assert page.evaluate("document.querySelector('details').open")
    assert page.evaluate("getSelection().toString()") == hub.first_line()

    # A selection within what changes holds that card still, while the others go on.
    page.click(".peers code")
    selected, traffic = page.evaluate("getSelection().toString()"), page.text("main > :last-child")
    join()
    refresh_until(page, lambda: page.text("main > :last-child") != traffic)
    assert (page.evaluate("getSelection().toString()"), len(selected)) == (selected, 64)
    assert page.text("summary") == "List 2 nodes"
    page.click("h1")
    refresh_until(page, lambda: page.text("summary") == "List 3 nodes")
    assert page.errors() == []


def test_a_peers_name_stays_text_and_no_other_script_runs(page, join):
    join("--enr", f"client={networks.client(MARKUP)}")
    shown = MARKUP.replace("\n", "\\x0a")
    refresh_until(page, lambda: shown in page.text("main"))
    assert page.count("img") == 0
    page.open(page.evaluate("location.href"))
    assert shown in page.text("main") and page.count("img") == 0 and page.errors() == []
    policy = "(await fetch('')).headers.get('Content-Security-Policy')"
    assert "script-src 'sha256-" in page.evaluate(f"(async () => {policy})()")


def test_nothing_overflows_a_phones_screen(page, join):
    join("--enr", f"client={networks.client('w' * 45)}")
    refresh_until(page, lambda: "w" * 40 in page.text("main"))
    page.click("summary")
    page.set_width(360)
    overflows = "[...document.querySelectorAll('html, section, ul')].filter("
    assert page.evaluate(overflows + "e => e.scrollWidth > e.clientWidth).length") == 0


def test_geths_of_either_protocol_are_counted_and_listed(page, hub, peer):
    site = web.Site(hub)
    old = peer("geth", "--discv4", bootnodes=[site.text("/enode")])
    new = peer("geth", bootnodes=[hub.first_line()])
    wait_until(lambda: site.json("/healthz")["peers"] == 3, "both, and the first peer")
    assert [each["id"] for each in site.json("/discv4-table")["peers"]] == [old.id]
    shown = "document.querySelector('main').textContent"
    refresh_until(page, lambda: all(geth.record in page.evaluate(shown) for geth in (old, new)))


def test_the_page_says_when_the_node_has_gone(page, hub):
    hub.stop()
    refresh_until(page, lambda: "does not answer" in page.text("#trouble"))
    assert hub.first_line() in page.text("main")
