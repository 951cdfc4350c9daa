"""Runs `kadgate` and other programs to their end."""

import json
import subprocess
from typing import Any, Optional

from tests.support import paths
from tests.support.waiting import PATIENCE


def run(
    *command: object, status: Optional[int] = 0, timeout: float = PATIENCE, **options: Any
) -> subprocess.CompletedProcess[str]:
    """Runs a program, which must exit with `status` unless that is None.

    Other options are those of subprocess.run.
    """
    words = [str(word) for word in command]
    if "stdin" not in options:
        options.setdefault("input", "")
    done = subprocess.run(words, capture_output=True, errors="replace", timeout=timeout, **options)
    if status is not None and done.returncode != status:
        raise AssertionError(
            f"`{' '.join(words)}` exited with {done.returncode}, not {status}:\n"
            f"{done.stdout}{done.stderr}"
        )
    return done


def run_build(*command: object, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs a long build at the lowest priority, so that no test beside it misses a timeout."""
    return run("chrt", "--idle", 0, *command, timeout=3600, **options)


def kadgate(*args: object, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs `kadgate ARGS`, with the options of `run`."""
    return run(paths.KADGATE, *args, **options)


def kadgate_json(*args: object, **options: Any) -> list[Any]:
    """Runs `kadgate ARGS --json`, and returns the objects that it printed."""
    return [json.loads(line) for line in kadgate(*args, "--json", **options).stdout.splitlines()]
