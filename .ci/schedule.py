"""Runs steps side by side, so that the tests which wait overlap the builds which compute.

Steps begin in the order given, each as soon as those that it comes after have passed and its lane
has room. A build runs at the lowest priority: it takes the time that the tests leave, and makes
none of them miss a timeout. The first failure ends every other step, unless told otherwise.
"""

import contextlib
import enum
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Sequence

ROOT = Path(__file__).resolve().parents[1]
LOGS = ROOT / "build-logs"


class Lane(enum.Enum):
    COMPUTES = enum.auto()  # Uses every core that it is given.
    MIXED = enum.auto()  # Tests that compute and wait by turns.
    WAITS = enum.auto()  # Tests that mostly wait for timers and peers.


ROOM = {Lane.COMPUTES: 2, Lane.MIXED: 1, Lane.WAITS: 1}


@dataclass(frozen=True)
class Step:
    name: str
    command: str
    lane: Lane
    after: tuple[str, ...] = ()


@dataclass(frozen=True)
class Running:
    step: Step
    process: "subprocess.Popen[bytes]"
    began: float


def log_of(step: Step) -> Path:
    return LOGS / (re.sub(r"\W+", "-", step.name)[:100] + ".log")


def begin(step: Step) -> Running:
    words = shlex.split(step.command)
    if step.lane is Lane.COMPUTES:
        words = ["chrt", "--idle", "0", *words]
    with log_of(step).open("w") as log:
        # A group, to be ended as one. In a session of its own, its priority would not count.
        process = subprocess.Popen(
            words, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0
        )
    return Running(step, process, time.monotonic())


def end_all(running: Sequence[Running]) -> None:
    for number in signal.SIGTERM, signal.SIGKILL:
        for each in running:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(each.process.pid, number)
                os.killpg(each.process.pid, signal.SIGCONT)  # Or a stopped one would not see it.
        for each in running:
            with contextlib.suppress(subprocess.TimeoutExpired):
                each.process.wait(20)


def end_stopped(stopped: Running, number: int) -> None:
    end_all([stopped])
    with log_of(stopped.step).open("a") as log:
        print(f"\nThe step was stopped by {signal.Signals(number).name}.", file=log)
        if number in (signal.SIGTTIN, signal.SIGTTOU):
            print("It wanted the terminal, perhaps for a password, and steps have none.", file=log)


def print_tail(step: Step, lines: int) -> None:
    text = log_of(step).read_text(errors="replace").splitlines()
    for line in [line for line in text if line.strip()][-lines:]:
        print(line)


def run(
    steps: Sequence[Step],
    on_pass: Callable[[Step], None] = lambda _: None,
    keep_going: bool = False,
) -> list[Step]:
    """Returns those that failed. A step need not wait for one that is not among `steps`."""
    LOGS.mkdir(exist_ok=True)
    for number in signal.SIGTERM, signal.SIGHUP, signal.SIGINT:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    start = time.monotonic()
    waiting = list(steps)
    running: dict[int, Running] = {}
    unpassed = {step.name for step in steps}
    failed: list[Step] = []

    def say(text: str) -> None:
        print(f"=== {time.monotonic() - start:4.0f} s  {text}", flush=True)

    try:
        while keep_going or not failed:
            for step in list(waiting):
                beside = sum(each.step.lane is step.lane for each in running.values())
                if unpassed.isdisjoint(step.after) and beside < ROOM[step.lane]:
                    waiting.remove(step)
                    say(f"{step.name}: {step.command}")
                    begun = begin(step)
                    running[begun.process.pid] = begun
            if not running:
                break
            pid, status, usage = os.wait4(-1, os.WUNTRACED)
            if pid not in running:
                continue  # Another thread's child.
            if os.WIFSTOPPED(status):
                end_stopped(running[pid], os.WSTOPSIG(status))
            done = running.pop(pid)
            took = (
                f"{time.monotonic() - done.began:.0f} s, "
                f"with {usage.ru_utime + usage.ru_stime:.0f} s of CPU"
            )
            print_tail(done.step, 200 if status else 4)
            if status:
                say(f"{done.step.name}: FAILED after {took}; its whole log is {log_of(done.step)}")
                failed.append(done.step)
            else:
                say(f"{done.step.name}: passed in {took}")
                unpassed.remove(done.step.name)
                on_pass(done.step)
        return failed
    finally:
        end_all(list(running.values()))
