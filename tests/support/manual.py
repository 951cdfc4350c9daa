"""Runs the manual's examples as a reader would type them."""

import contextlib
import os
import re
from pathlib import Path
from typing import Any, Sequence

from tests.support import paths
from tests.support.cli import run
from tests.support.process import Process

SERVER = re.compile(r"(kadgate|\./run) (bootnode|devnet)\b")
MONITOR = re.compile(r"(kadgate|\./run) monitor\b")


def examples(page: str) -> list[str]:
    return re.findall(r"```sh\n(.*?)```", (paths.SOURCE / page).read_text(), re.S)


class Terminal(contextlib.ExitStack):
    """A reader's shell in `folder`. The servers that it starts run until the context ends.

    `enter` is a command that runs another on the reader's host, such as nsenter.
    """

    def __init__(self, folder: Path, enter: Sequence[object] = (), **variables: Any) -> None:
        super().__init__()
        (folder / "run").symlink_to(paths.KADGATE)
        for name in "include", "examples":
            (folder / name).symlink_to(paths.SOURCE / name)
        self.folder = folder
        self.record = ""
        self._shell = (*enter, "bash", "-euo", "pipefail", "-c")
        self._env = dict(
            os.environ, PATH=f"{paths.BUILD}:{os.environ['PATH']}", HOME=str(folder), **variables
        )
        self._saved = folder / ".variables"
        self._saved.touch()

    def type(self, script: str) -> str:
        """Runs each command, which must succeed, and returns what they printed.

        A server runs in the background, and the next command waits until it has printed its
        record, as a reader does. "enr:..." stands for the latest such record.
        """
        printed = ""
        for line in script.replace("\\\n", "").splitlines():
            line = re.sub(r" +#.*", "", line).replace("enr:...", self.record).removesuffix(" &")
            if SERVER.match(line):
                command, _, file = line.partition(" > ")
                self.record = self._start(command).first_line()
                if file:
                    (self.folder / file).write_text(self.record + "\n")
            elif MONITOR.match(line):
                self._start(line).wait_for_log("crawled")
            elif line == "epmd":
                self._start(line)
            elif assigned := re.match(r"(\w+)=", line):
                self._run(f"{line}; declare -p {assigned[1]} >> {self._saved}")
            elif line:
                printed += self._run(line)
        return printed

    def _start(self, command: str) -> Process:
        line = f". {self._saved}; exec {command}"
        return self.enter_context(Process(*self._shell, line, cwd=self.folder, env=self._env))

    def _run(self, command: str) -> str:
        line = f". {self._saved}; {command}"
        return run(*self._shell, line, cwd=self.folder, env=self._env, timeout=600).stdout


def follow(script: str, folder: Path, **variables: Any) -> str:
    """Types the script into a new Terminal, and returns what it printed."""
    with Terminal(folder, **variables) as terminal:
        return terminal.type(script)


def follow_tutorial(server: Terminal, visitor: Terminal, address: str) -> dict[str, str]:
    """Follows docs/tutorial.md on a server at `address`, and returns what its checks printed.

    Nothing here is root's. tests/platforms/check.sh runs the step that installs, and in its place
    the packaged config file is copied. The system's folders move into the server's, and the unit's
    own command stands in for systemd, as in tests/platforms/installed.sh.
    """
    _, configure, start, enr, ping, health, metrics = examples("docs/tutorial.md")
    unit = (paths.SOURCE / "packaging/kadgate.service").read_text()
    service = re.findall(r"^ExecStart=(.*)", unit, re.M)[0]

    def adapted(text: str) -> str:
        text = text.replace("sudo systemctl enable --now kadgate", service)
        text = re.sub(r"/(etc|var/lib)/kadgate", lambda path: f"{server.folder}{path[0]}", text)
        return text.replace("sudo ", "").replace("203.0.113.7", address)

    for folder in "etc/kadgate", "var/lib":
        (server.folder / folder).mkdir(parents=True)
    config = (paths.SOURCE / "packaging/kadgate.toml").read_text()
    (server.folder / "etc/kadgate/kadgate.toml").write_text(adapted(config))

    server.type(adapted(configure + start))
    visitor.record = server.type(enr).strip()
    return {
        "ping": visitor.type(ping),
        "health": server.type(health),
        "metrics": server.type(metrics),
    }
