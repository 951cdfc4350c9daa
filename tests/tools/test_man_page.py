"""packaging/kadgate.1 is what `./run man` writes, and says what --help says."""

import re

from tests.support import paths
from tests.support.cli import run
from tests.support.help import pages

PAGE = paths.SOURCE / "packaging" / "kadgate.1"


def described():
    """The text of each flag and argument, under each heading of the page."""
    text = re.sub(r"\\f[BIR]|\\&", "", PAGE.read_text())
    text = text.replace("\\-", "-").replace("\\(aq", "'").replace("\\(ga", "`")
    parts = re.split(r"\n\.S[HS] ([a-z]+(?: [a-z]+)?|[A-Z ]+).*", text)
    return {
        title: dict(re.findall(r"\.TP\n([^ ,\n]+).*\n(.*)\.", body))
        for title, body in zip(parts[1::2], parts[2::2])
    }


def test_the_page_is_current():
    outline = PAGE.with_name("kadgate.1.in").read_text()
    written = run(paths.BUILD / "tools" / "kadgate_man_page", input=outline).stdout
    assert PAGE.read_text() == written, "run `./run man`, and commit packaging/kadgate.1"


def test_each_command_has_the_flags_and_the_words_of_its_help():
    page, helps = described(), pages(paths.KADGATE)
    assert {title for title in page if title.islower()} == set(helps) - {""}
    for command, sections in helps.items():
        entries = {each.names[0]: each.text for part in sections.values() for each in part}
        real = {name: text for name, text in entries.items() if not name[0].islower()}
        common = page["COMMON FLAGS"] if "--listen" in real else {}
        own = page[command or "DESCRIPTION"]
        assert {"--help": page["DESCRIPTION"]["--help"], **common, **own} == real, command
