"""What the kernel knows about a process and about this machine."""

import os
import re
import time
from pathlib import Path
from typing import Any


def cpu_seconds(pid: int) -> float:
    """User and system time of all the threads of a process, to the nanosecond."""
    return time.clock_gettime(~pid << 3 | 2)  # The ID that clock_getcpuclockid(3) would give.


def resident_megabytes(pid: int) -> float:
    """The resident set, with the pages of shared libraries, in millions of bytes."""
    return _megabytes(pid, "smaps_rollup", "Rss")


def private_megabytes(pid: int) -> float:
    """The pages that no file backs, and so no other process could share."""
    return _megabytes(pid, "smaps_rollup", "Anonymous")


def peak_megabytes(pid: int) -> float:
    """The largest that the resident set has been."""
    return _megabytes(pid, "status", "VmHWM")


def _megabytes(pid: int, file: str, field: str) -> float:
    text = Path(f"/proc/{pid}/{file}").read_text()
    return int(re.findall(rf"^{field}:\s+(\d+) kB", text, re.MULTILINE)[0]) * 1024 / 1e6


def on_core(role: str) -> dict[str, Any]:
    """Popen options that give "subject" processes one core, and "harness" processes another."""
    cores = sorted(os.sched_getaffinity(0))
    core = {"subject": cores[-1], "harness": cores[0]}[role]
    return {"preexec_fn": lambda: os.sched_setaffinity(0, {core})}


def describe() -> dict[str, object]:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "cpu": models[0] if models else os.uname().machine,
        "cores": len(os.sched_getaffinity(0)),
        "kernel": os.uname().release,
        "load_before": round(os.getloadavg()[0], 2),
    }
