"""Runs the manual's examples as a reader would type them."""

import contextlib
import os
import re
from pathlib import Path
from typing import Any

from tests.support import paths
from tests.support.cli import run
from tests.support.process import Process

SERVER = re.compile(r"(kadgate|\./run) (bootnode|devnet)\b")
MONITOR = re.compile(r"(kadgate|\./run) monitor\b")


def examples(page: str) -> list[str]:
    return re.findall(r"```sh\n(.*?)```", (paths.SOURCE / page).read_text(), re.S)


def follow(script: str, folder: Path, **variables: Any) -> str:
    """Runs each command, which must succeed, and returns what they printed.

    A server gets a terminal of its own, and the next command waits until it has printed its record,
    as a reader does. "enr:..." stands for the latest such record.
    """
    (folder / "run").symlink_to(paths.KADGATE)
    for name in "include", "examples":
        (folder / name).symlink_to(paths.SOURCE / name)
    env = dict(
        os.environ, PATH=f"{paths.BUILD}:{os.environ['PATH']}", HOME=str(folder), **variables
    )
    record, printed, saved = "", "", folder / ".variables"
    saved.touch()
    with contextlib.ExitStack() as servers:
        for line in script.replace("\\\n", "").splitlines():
            line = re.sub(r" +#.*", "", line).replace("enr:...", record).removesuffix(" &")
            shell = ("bash", "-euo", "pipefail", "-c")
            if SERVER.match(line):
                command, _, file = line.partition(" > ")
                server = Process(*shell, f". {saved}; exec {command}", cwd=folder, env=env)
                record = servers.enter_context(server).first_line()
                if file:
                    (folder / file).write_text(record + "\n")
            elif MONITOR.match(line):
                watch = Process(*shell, f". {saved}; exec {line}", cwd=folder, env=env)
                servers.enter_context(watch).wait_for_log("crawled")
            elif line == "epmd":
                servers.enter_context(Process("epmd", env=env))
            elif assigned := re.match(r"(\w+)=", line):
                run(
                    *shell,
                    f". {saved}; {line}; declare -p {assigned[1]} >> {saved}",
                    cwd=folder,
                    env=env,
                )
            elif line:
                printed += run(
                    *shell, f". {saved}; {line}", cwd=folder, env=env, timeout=600
                ).stdout
    return printed
