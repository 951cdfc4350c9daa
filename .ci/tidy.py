"""Runs clang-tidy on the named sources, skipping each that has passed unchanged before.

A pass is remembered outside the checkout, under a hash of the tool's version, its settings, the
compile command and every file that the source includes.
"""

import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

TIDY = f"clang-tidy-{os.environ['LLVM_VERSION']}"
ROOT = Path(__file__).resolve().parents[1]
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "kadgate" / "tidy"
# For sources that another project builds, such as the packaging tests' and the fuzz targets.
PLAIN_FLAGS = [f"-I{ROOT}", f"-I{ROOT}/include"]
NOT_FOR_TIDY = re.compile(r"^-(Werror|Xclang|include|include-pch)$|cmake_pch|^--param")


@functools.cache
def digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def compile_flags() -> dict[Path, list[str]]:
    flags = {}
    for entry in json.loads((ROOT / "build" / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        # Without the precompiled headers, so that a missing include is an error.
        kept = [w for w in words[1:words.index("-o")] if not NOT_FOR_TIDY.search(w)]
        file = Path(entry["file"])
        batch = re.findall(r'#include "(.*)"', file.read_text()) if "Unity" in file.parts else []
        for source in batch or [file]:
            flags[Path(source)] = kept
    return flags


def fingerprint(source: Path, flags: list[str], version: bytes) -> str:
    rule = subprocess.run(["gcc", *flags, "-M", source], capture_output=True, text=True).stdout
    settings = [folder / ".clang-tidy" for folder in source.parents]
    inputs = [source, *filter(Path.exists, settings), *map(Path, rule.split()[1:])]
    total = hashlib.sha256(version + " ".join(flags).replace(str(ROOT), "").encode())
    for path in filter(Path.is_file, inputs):
        total.update(digest(path))
    return total.hexdigest()


def passes(source: Path, flags: list[str], version: bytes) -> bool:
    stamp = PASSED / fingerprint(source, flags, version)
    if stamp.exists():
        return True
    command = [TIDY, "--quiet", str(source), "--", *flags, "-Wno-unknown-warning-option"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode == 0:
        stamp.touch()
    else:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main() -> int:
    PASSED.mkdir(parents=True, exist_ok=True)
    version = subprocess.run([TIDY, "--version"], capture_output=True, check=True).stdout
    known = compile_flags()

    def check(source: Path) -> bool:
        standard = "-std=c11" if source.suffix == ".c" else "-std=c++20"
        return passes(source, known.get(source, [standard, *PLAIN_FLAGS]), version)

    sources = [Path(name).resolve() for name in sys.argv[1:] if not name.endswith(".h")]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        failed = list(pool.map(check, sources)).count(False)
    print(f"clang-tidy: {len(sources) - failed} files clean, {failed} not")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
