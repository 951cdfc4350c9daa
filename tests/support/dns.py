"""Serves TXT records with dnsmasq, on loopback."""

import shlex
import shutil
from pathlib import Path

from tests.support.ports import free_port
from tests.support.process import Process


class TextServer(Process):
    """Answers for `texts`, given as {NAME: text}, at `address`. It knows no other name."""

    def __init__(self, texts: dict[str, str], folder: Path, *flags: str) -> None:
        port = free_port()
        config = folder / f"dnsmasq-{port}.conf"
        config.write_text("".join(f'txt-record={name},"{text}"\n' for name, text in texts.items()))
        super().__init__(
            shutil.which("dnsmasq") or "/usr/sbin/dnsmasq",
            *("--no-daemon", f"--conf-file={config}", "--no-resolv", "--no-hosts", "--local=/#/"),
            *(f"--port={port}", "--listen-address=127.0.0.1", "--bind-interfaces", *flags),
        )
        self.wait_for_log("started")
        self.address = f"127.0.0.1:{port}"


def read_zone(zone: str) -> dict[str, str]:
    """The TXT records of a zone file that has one on each line, with absolute names."""
    lines = [shlex.split(line) for line in zone.splitlines() if not line.startswith(";")]
    assert all(words[2:4] == ["IN", "TXT"] and max(map(len, words)) <= 255 for words in lines)
    return {words[0].removesuffix("."): "".join(words[4:]) for words in lines}
