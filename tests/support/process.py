"""A program that runs in the background while a test talks to it."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import threading
from typing import IO, Any, Callable, Optional, TypeVar

from tests.support.waiting import PATIENCE

T = TypeVar("T")
P = TypeVar("P", bound="Process")


class Process:
    """Collects the program's lines in `output` (stdout) and `log` (stderr) as they come.

    Options are those of subprocess.Popen. As a context manager it stops the program at the end,
    and passes on the tail of its log, which pytest shows if the test failed.
    """

    def __init__(self, *command: object, **options: Any) -> None:
        self.command = [str(word) for word in command]
        self.output: list[str] = []
        self.log: list[str] = []
        self._lines_read = 0
        self._open_streams = 2
        self._changed = threading.Condition()
        pipe = subprocess.PIPE
        self._child = subprocess.Popen(
            self.command, stdin=pipe, stdout=pipe, stderr=pipe, errors="replace", **options
        )
        self.pid = self._child.pid
        for stream, lines in (self._child.stdout, self.output), (self._child.stderr, self.log):
            threading.Thread(target=self._collect, args=(stream, lines), daemon=True).start()

    def __enter__(self: P) -> P:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        if self.log:
            print(self._describe("has ended"), file=sys.stderr)

    def first_line(self, timeout: float = PATIENCE) -> str:
        """The first line of standard output. `read_line` goes on after it."""
        self._await(lambda: self.output, "its first line", timeout)
        self._lines_read = max(self._lines_read, 1)
        return self.output[0]

    def read_line(self, timeout: float = PATIENCE) -> str:
        """The next line of standard output."""
        self._await(lambda: len(self.output) > self._lines_read, "a line of output", timeout)
        self._lines_read += 1
        return self.output[self._lines_read - 1]

    def write_line(self, line: str) -> None:
        assert self._child.stdin is not None
        print(line, file=self._child.stdin, flush=True)

    def wait_for_log(
        self, pattern: str, timeout: float = PATIENCE, since: int = 0
    ) -> re.Match[str]:
        """The first match of `pattern` in a line of standard error, from `log[since]` on."""
        return self._await_match(self.log, pattern, timeout, since)

    def wait_for_output(
        self, pattern: str, timeout: float = PATIENCE, since: int = 0
    ) -> re.Match[str]:
        """The first match of `pattern` in a line of standard output, from `output[since]` on."""
        return self._await_match(self.output, pattern, timeout, since)

    def is_running(self) -> bool:
        return self._child.poll() is None

    def send_signal(self, number: int) -> None:
        self._child.send_signal(number)

    def wait(self, timeout: float = PATIENCE) -> int:
        """Waits for the end of the program and of its output, and returns the exit status."""
        status = self._child.wait(timeout)
        with self._changed:
            # A child of the program may hold the pipes open, hence the short limit.
            self._changed.wait_for(lambda: not self._open_streams, 2)
        return status

    def stop(self, number: int = signal.SIGTERM, timeout: float = 15) -> int:
        """Signals the program, kills it if it lingers, and returns the exit status."""
        self.send_signal(number)
        try:
            return self.wait(timeout)
        except subprocess.TimeoutExpired:
            self._child.kill()
            return self.wait()
        finally:
            assert self._child.stdin is not None
            with contextlib.suppress(BrokenPipeError):
                self._child.stdin.close()

    def _collect(self, stream: IO[str], lines: list[str]) -> None:
        with stream:
            for line in stream:
                with self._changed:
                    lines.append(line.rstrip("\n"))
                    self._changed.notify_all()
        with self._changed:
            self._open_streams -= 1
            self._changed.notify_all()

    def _await_match(
        self, lines: list[str], pattern: str, timeout: float, since: int
    ) -> re.Match[str]:
        def search() -> Optional[re.Match[str]]:
            return next(filter(None, (re.search(pattern, line) for line in lines[since:])), None)

        return self._await(search, f"a line like {pattern!r}", timeout)

    def _await(self, condition: Callable[[], Optional[T]], what: str, timeout: float) -> T:
        with self._changed:
            self._changed.wait_for(lambda: condition() or not self._open_streams, timeout)
            if value := condition():
                return value
            if not self._open_streams:
                raise ChildProcessError(self._describe(f"ended before {what}"))
            raise TimeoutError(self._describe(f"went {timeout:g} s without {what}"))

    def _describe(self, event: str) -> str:
        name = " ".join([os.path.basename(self.command[0]), *self.command[1:]])
        return "\n".join([f"`{name}` {event}; the tail of its log:", *self.log[-40:]])
