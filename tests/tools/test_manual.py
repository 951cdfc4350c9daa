"""The README's commands work, as does the first example of every guide."""

import re

import pytest

from tests.support import manual, namespace, paths
from tests.support.cli import kadgate_json
from tests.support.help import commands

# Each guide, and something that its example prints.
GUIDES = {
    "docs/addresses.md": '"advertised":"127.0.0.1:9000"',
    "docs/cli.md": "rtt_ms",
    "docs/crawling.md": "answered    50",
    "docs/discv4.md": "pong from",
    "docs/dns-lists.md": "enrtree://",
    "docs/limits.md": "rate_limited",
    "docs/migrating.md": "pong",
    "docs/monitoring.md": "enr:",
    "docs/operating.md": '"status":"ok"',
    "docs/performance.md": "of which 0 failed",
    "docs/plugins/dcp.md": "0x",
    "docs/plugins/ed25519-quic.md": "a@lab",
    "docs/plugins/psyc.md": "a.example",
    "docs/plugins/writing.md": "pong",
    "docs/private-network.md": "127.0.0.1:9001",
    "docs/revocation.md": "confirmed by 1 member",
    "docs/storage.md": "node.key",
    "docs/topics.md": "enr:",
}

# These need more than a build. The file named runs the example.
ELSEWHERE = {
    "docs/development.md": "tests/platforms/check.sh",
    "docs/embedding.md": "tests/packaging/test_outside_the_checkout.py",
    "docs/ethereum.md": "tests/tools/test_manual.py",
    "docs/installing.md": "tests/platforms/check.sh",
    "docs/plugins/erlang.md": "tests/interop/test_erlang.py",
}

# These explain, and ask the reader to do nothing.
ESSAYS = {"docs/admission.md", "docs/architecture.md", "docs/threat-model.md"}

PAGES = [str(page.relative_to(paths.SOURCE)) for page in paths.SOURCE.glob("docs/**/*.md")]


@pytest.fixture
def own_ports():
    if not namespace.is_private():
        pytest.skip("the examples use fixed ports, so they need a network namespace")


def test_every_page_is_accounted_for():
    assert set(PAGES) == {*GUIDES, *ELSEWHERE, *ESSAYS}
    for page, runner in ELSEWHERE.items():
        text = (paths.SOURCE / runner).read_text()
        assert page in text, runner


@pytest.mark.parametrize("page", GUIDES)
def test_a_guides_first_example_works(own_ports, tmp_path, page):
    assert GUIDES[page] in manual.follow(manual.examples(page)[0], tmp_path)


def test_the_guide_to_an_ethereum_network_works(own_ports, tmp_path, shared):
    # eth-clients' repository has its files one level down.
    clone = f"mkdir hoodi; cp -r {shared}/networks/hoodi hoodi/metadata"
    script = re.sub(r"git clone .*", clone, manual.examples("docs/ethereum.md")[0])
    record = re.findall(r"enr:\S+", manual.follow(script, tmp_path))[-1]
    assert kadgate_json("enr", "show", record)[0]["decoded"]["network_name"] == "hoodi"


def test_the_readmes_commands_work(own_ports, tmp_path):
    # That one is what runs this test.
    script = re.sub(r"\./run test .*", "", "".join(manual.examples("README.md")))
    printed = manual.follow(script, tmp_path)
    assert "pong from" in printed and "of which 0 failed" in printed
    assert (tmp_path / "report.html").is_file()


def test_every_networked_command_has_the_flags_that_it_is_said_to():
    page = (paths.SOURCE / "docs/cli.md").read_text()
    section = page.split("## Flags of every networked command")[1].split("\n## ")[0]
    said = set(re.findall(r"`(--[\w-]+)", "".join(re.findall(r"^\| (.*?) \|", section, re.M))))
    networked = {
        name: set(flags) for name, flags in commands(paths.KADGATE).items() if "--listen" in flags
    }
    assert "--gate" in said and "ping" in networked
    assert {name: said - flags for name, flags in networked.items() if said - flags} == {}


def test_every_link_leads_somewhere():
    for page in "README.md", *PAGES:
        here = paths.SOURCE / page
        prose = re.sub(r"```.*?```", "", here.read_text(), flags=re.S)
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = here.parent / file if file else here
            assert target.exists(), f"{page}: {file}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                anchors = {re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles}
                assert anchor in anchors, f"{page}: {file}#{anchor}"
