"""--help is grouped by task, with what people need first at the top."""

import pytest

from tests.support import paths
from tests.support.cli import kadgate
from tests.support.help import commands, pages


@pytest.fixture(scope="module")
def every_page():
    return pages(paths.KADGATE)


def names(entries):
    return [entry.names[0] for entry in entries]


def test_every_flag_and_command_of_a_long_list_has_a_heading(every_page):
    assert {"", "bootnode", "dns sign"} <= set(every_page)
    for command, page in every_page.items():
        assert names(page.get("Ungrouped", [])) == [], f"tools/help_headings.cc: {command}"
        assert max(map(len, page.values())) <= 8, f"{command} has a heading that is too wide"


def test_a_long_list_of_flags_begins_with_those_for_getting_started(every_page):
    for command, page in every_page.items():
        headings = [heading for heading in page if names(page[heading])[0].startswith("--")]
        assert headings == ["Flags"] or headings[0] == "Getting started", command
    first = names(every_page["bootnode"]["Getting started"])
    assert first[:4] == ["--bootnodes", "--network", "--datadir", "--listen"]
    for command in "lookup", "crawl", "monitor", "topic search":
        assert names(every_page[command]["Getting started"])[0] == "--bootnodes"


def test_defaults_and_second_names_are_shown():
    found = commands(paths.KADGATE)
    assert found["ping"]["--request-timeout"] == "1s" and found["lookup"]["NODE_ID"] == "random"
    assert {"--neighbours", "--neighbors", "--help", "-h", "FILE"} <= set(found["crawl"])


def test_all_but_the_examples_fits_a_terminal(every_page):
    for command in every_page:
        text = kadgate(*command.split(), "--help").stdout.split("Examples:")[0]
        assert max(map(len, text.splitlines())) <= 80, command


def test_a_group_without_its_command_prints_its_help_as_an_error():
    text = kadgate("dns", status=2).stderr
    assert text == kadgate("dns", "--help").stdout and "Usage: kadgate dns [FLAGS] COMMAND" in text
