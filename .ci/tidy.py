"""Runs clang-tidy on the named sources, skipping each that has passed unchanged before.

A pass is remembered outside the checkout, under a hash of the tool's version, its settings, the
compile command and every file that the source includes.

Nearly all of clang-tidy's time goes on the system's headers, so a folder's sources are joined and
read as one.
"""

import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Iterable, Optional

TIDY = f"clang-tidy-{os.environ['LLVM_VERSION']}"
ROOT = Path(__file__).resolve().parents[1]
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "kadgate" / "tidy"
# For sources that another project builds, such as the packaging tests' and the fuzz targets.
PLAIN_FLAGS = [f"-I{ROOT}", f"-I{ROOT}/include"]
MOST_JOINED = 12
NOT_FOR_TIDY = re.compile(r"^-(Werror|Xclang|include|include-pch)$|cmake_pch|^--param")


@functools.cache
def digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


@functools.cache
def text_of(path: Path) -> str:
    return path.read_text()


def compile_flags() -> dict[Path, list[str]]:
    flags = {}
    for entry in json.loads((ROOT / "build-lint" / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        # clang-tidy cannot read GCC's precompiled headers.
        kept = [w for w in words[1:words.index("-o")] if not NOT_FOR_TIDY.search(w)]
        file = Path(entry["file"])
        batch = re.findall(r'#include "(.*)"', file.read_text()) if "Unity" in file.parts else []
        for source in batch or [file]:
            flags[Path(source)] = kept
    return flags


def source_for(path: Path, named: list[Path], known: Iterable[Path]) -> Optional[Path]:
    """A header is read by way of a source that includes it: its own, or else a named one."""
    if path.suffix in (".c", ".cc"):
        return path
    name = str(path.relative_to(ROOT)).removeprefix("include/")
    sources = [path.with_suffix(".cc"), *named, *known]
    return next(
        (each for each in sources
         if each.suffix in (".c", ".cc") and each.is_file() and f'"{name}"' in text_of(each)),
        None,
    )


def fingerprint(source: Path, flags: list[str], version: bytes) -> str:
    rule = subprocess.run(["gcc", *flags, "-M", source], capture_output=True, text=True).stdout
    settings = [folder / ".clang-tidy" for folder in source.parents]
    inputs = [source, *filter(Path.exists, settings), *map(Path, rule.split()[1:])]
    total = hashlib.sha256(version + " ".join(flags).replace(str(ROOT), "").encode())
    for path in filter(Path.is_file, inputs):
        total.update(digest(path))
    return total.hexdigest()


def complaints(sources: list[Path], flags: list[str]) -> str:
    """What clang-tidy says of the sources, with their own names and line numbers."""
    texts = [source.read_text() for source in sources]
    places = [f"{source}:{line + 1}" for source, text in zip(sources, texts)
              for line in range(text.count("\n"))]
    with tempfile.NamedTemporaryFile("w", suffix=sources[0].suffix) as joined:
        joined.write("".join(texts))
        joined.flush()
        command = [TIDY, "--quiet", f"--config-file={ROOT}/.clang-tidy", joined.name, "--", *flags,
                   f"-iquote{sources[0].parent}", "-Wno-unknown-warning-option"]
        done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode == 0:
        return ""
    # Their private names may clash.
    if len(sources) > 1 and "[clang-diagnostic-" in done.stdout:
        half = len(sources) // 2
        return complaints(sources[:half], flags) + complaints(sources[half:], flags)
    said = done.stdout or done.stderr or f"{TIDY} ended with status {done.returncode}"
    return re.sub(rf"{re.escape(joined.name)}:(\d+)", lambda at: places[int(at[1]) - 1], said)


def main() -> int:
    PASSED.mkdir(parents=True, exist_ok=True)
    version = subprocess.run([TIDY, "--version"], capture_output=True, check=True).stdout
    known = compile_flags()
    named = [Path(name).resolve() for name in sys.argv[1:]]
    sources = sorted({source for path in named if (source := source_for(path, named, known))})

    def flags_of(source: Path) -> list[str]:
        standard = "-std=c11" if source.suffix == ".c" else "-std=c++20"
        return known.get(source, [standard, *PLAIN_FLAGS])

    def stamp_of(source: Path) -> Path:
        return PASSED / fingerprint(source, flags_of(source), version)

    def passes(group: list[Path]) -> bool:
        said = complaints(group, flags_of(group[0]))
        if said:
            print(said, flush=True)
            return False
        for source in group:
            stamps[source].touch()
        return True

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        stamps = dict(zip(sources, pool.map(stamp_of, sources)))
        alike = defaultdict(list)
        for source in sources:
            # A program's entry point, or a macro, must not meet another file.
            alone = re.search(r"^(int main|#define|extern .C. int LLVM)", source.read_text(), re.M)
            if not stamps[source].exists():
                alike[source if alone else source.parent, *flags_of(source)].append(source)
        groups = [each[at:at + MOST_JOINED] for each in alike.values()
                  for at in range(0, len(each), MOST_JOINED)]
        failed = list(pool.map(passes, groups)).count(False)
    print(f"clang-tidy: {len(sources)} files; {failed} of {len(groups)} new groups are not clean")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
