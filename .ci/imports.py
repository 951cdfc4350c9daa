"""Finds the files of pytest's that use a helper of the tests."""

import ast
import functools
from pathlib import Path

from schedule import ROOT


@functools.cache
def used_by(path: Path) -> set[Path]:
    """The files that it may import. The fixtures of its own folder count too."""
    modules: list[str] = []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            modules += [each.name for each in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{each.name}" for each in node.names)]
    files = {ROOT / f"{module.replace('.', '/')}.py" for module in modules}
    return files | ({path.with_name("conftest.py")} if path.name.startswith("test_") else set())


def tests_that_use(helper: str) -> list[str]:
    """Directly or through other helpers, the most direct first."""
    scripts = sorted((ROOT / "tests").rglob("*.py"))
    found = [ROOT / helper]
    for used in found:
        found += [each for each in scripts if each not in found and used in used_by(each)]
    return [str(each.relative_to(ROOT)) for each in found if each.name.startswith("test_")]
