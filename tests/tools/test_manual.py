"""The commands of the README and the tutorial work, as does the first example of every guide."""

import json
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
    "docs/kurtosis.md": "tests/lab/kurtosis.py",
    "docs/plugins/erlang.md": "tests/interop/test_erlang.py",
    "docs/tutorial.md": "tests/support/manual.py",
}

# These explain, and have no example that stands alone.
ESSAYS = {
    "docs/admission.md",
    "docs/architecture.md",
    "docs/clients.md",
    "docs/concepts.md",
    "docs/threat-model.md",
    "docs/troubleshooting.md",
}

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


def test_the_tutorial_installs_by_the_commands_that_the_platform_checks_run():
    assert manual.examples("docs/tutorial.md")[0] == manual.examples("docs/installing.md")[0]


def test_the_tutorial_ends_with_a_node_that_answers_and_can_be_alerted_on(
    own_ports, cleanup, tmp_path_factory
):
    # Loopback has no strangers, so tests/lab/test_tutorial.py shows the node reachable.
    server, visitor = (
        cleanup.enter_context(manual.Terminal(tmp_path_factory.mktemp(name)))
        for name in ("server", "visitor")
    )
    printed = manual.follow_tutorial(server, visitor, "127.0.0.1")
    backup = kadgate_json("key", "show", server.folder / "node.key.backup")[0]
    assert f"pong from {backup['id']}" in printed["ping"]
    assert json.loads(printed["health"])["addresses"][0]["source"] == "operator"
    page = (paths.SOURCE / "docs/tutorial.md").read_text()
    alerts = re.findall(r"`(kadgate_\w+)(?:{(.*)})? == \d`", page)
    assert len(alerts) == 3
    for name, label in alerts:
        assert re.search(rf"^{name}\b.*{label}", printed["metrics"], re.M), name


def test_every_networked_command_has_the_flags_that_it_is_said_to():
    page = (paths.SOURCE / "docs/cli.md").read_text()
    section = page.split("## Flags of every networked command")[1].split("\n## ")[0]
    said = set(re.findall(r"`(--[\w-]+)", "".join(re.findall(r"^\| (.*?) \|", section, re.M))))
    networked = {
        name: set(flags) for name, flags in commands(paths.KADGATE).items() if "--listen" in flags
    }
    assert "--gate" in said and "ping" in networked
    assert {name: said - flags for name, flags in networked.items() if said - flags} == {}


def test_every_message_that_troubleshooting_quotes_is_in_the_source():
    texts = []
    for layer in "api", "dht", "io", "tools":
        for file in (paths.SOURCE / layer).rglob("*.cc"):
            # The compiler joins string literals that stand side by side.
            joined = re.sub(r'"\s+"', "", file.read_text())
            texts.append("\n".join(re.findall(r'"((?:[^"\\\n]|\\.)*)"', joined)))
    page = (paths.SOURCE / "docs/troubleshooting.md").read_text()
    messages = re.findall(r"`(.*?)`", "".join(re.findall(r"^\| (.*?) \|", page, re.M)))
    assert len(messages) > 10
    for message in messages:
        parts = message.split("...")
        assert any(all(part in text for part in parts) for text in texts), message


def test_troubleshooting_shows_a_refusal_as_it_is_logged(bootnode, tmp_path):
    def gate(name):
        (tmp_path / name).write_text(name)
        options = f"cookie-file={tmp_path / name},name={name}@127.0.0.1"
        return "--gate", f"erlang:{options},epmd=off,listen=127.0.0.1:0"

    page = (paths.SOURCE / "docs/troubleshooting.md").read_text()
    quoted = re.findall(r"^info: refused .*", page, re.M)[0]
    node = bootnode(*gate("a"))
    bootnode(*gate("b"), "--bootnodes", node.first_line())
    logged = node.wait_for_log("info: refused .*")[0]
    id_and_port = re.compile(r"\b[0-9a-f]{16}\b|:\d+")
    assert id_and_port.sub("", logged) == id_and_port.sub("", quoted)


def test_the_readme_lists_every_page():
    readme = (paths.SOURCE / "README.md").read_text()
    index = readme.split("\n## Manual\n")[1]
    assert set(re.findall(r"\]\((docs/[^)#]*)", index)) == set(PAGES)


def test_every_link_leads_somewhere():
    linked = set()
    for page in "README.md", *PAGES:
        here = paths.SOURCE / page
        prose = re.sub(r"```.*?```", "", here.read_text(), flags=re.S)
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = here.parent / file if file else here
            assert target.exists(), f"{page}: {file}"
            linked.add(target.resolve())
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                anchors = {re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles}
                assert anchor in anchors, f"{page}: {file}#{anchor}"
    assert linked >= {(paths.SOURCE / page).resolve() for page in PAGES}, "a page has no link to it"
