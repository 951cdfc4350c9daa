"""Runs Python programs that load the built libkadgate through ctypes."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from tests.support import paths
from tests.support.cli import run


def python(*arguments: object, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs `python ARGUMENTS` where it finds that library, with the options of `run`."""
    env = dict(os.environ, LD_LIBRARY_PATH=str(paths.BUILD), PYTHONPATH=str(paths.SOURCE))
    if "address" in _setting("KADGATE_SANITIZE"):
        # ASan must be the first library of a process, and must find the C++ one as it starts, to
        # intercept exceptions. Python leaves memory unfreed at its exit.
        env["LD_PRELOAD"] = f"{_asan_runtime()} libstdc++.so.6"
        env["ASAN_OPTIONS"] = env.get("ASAN_OPTIONS", "") + ":detect_leaks=0"
    return run(sys.executable, "-B", *arguments, env=env, **options)


def _setting(name: str) -> str:
    found = re.search(rf"^{name}:\w+=(.*)", (paths.BUILD / "CMakeCache.txt").read_text(), re.M)
    return found[1] if found else ""


def _asan_runtime() -> Path:
    """Clang's name is tried first, since Clang finds GCC's runtime too."""
    compiler = _setting("CMAKE_CXX_COMPILER")
    for name in f"libclang_rt.asan-{platform.machine()}.so", "libclang_rt.asan.so", "libasan.so":
        path = Path(run(compiler, f"-print-file-name={name}").stdout.strip())
        if path.is_absolute():
            return path
    raise FileNotFoundError(f"{compiler} has no shared ASan runtime")
