"""libkadgate.so exports the public API, and nothing else."""

import re

from tests.support import paths
from tests.support.cli import run

LIBRARY = paths.BUILD / "libkadgate.so"
HEADERS = paths.SOURCE / "include" / "kadgate"


def exported():
    listing = run("nm", "--dynamic", "--defined-only", "--demangle", "-j", LIBRARY).stdout
    return {re.split(r"[(\[]", line)[0] for line in listing.splitlines()}


def test_the_c_functions_are_exactly_those_of_the_header():
    declared = re.findall(r"KADGATE_EXPORT [^(;]*?(kadgate_\w+)\(", (HEADERS / "c.h").read_text())
    assert {name for name in exported() if "::" not in name} == set(declared) != set()


def test_every_cpp_symbol_is_declared_in_a_public_header():
    text = "".join(header.read_text() for header in HEADERS.iterdir())
    marked = re.findall(r"KADGATE_EXPORT (?:int )?(\w+)", text)
    names = {name for name in exported() if "::" in name}
    assert {"kadgate::Node::Start", "std::hash<kadgate::NodeId>::operator"} <= names
    for name in names - {"std::hash<kadgate::NodeId>::operator"}:
        parts = name.split("::")
        assert parts[0] == "kadgate" and parts[1] in marked and f"{parts[-1]}(" in text, name


def test_the_soname_has_the_major_version():
    assert re.search(r"SONAME +libkadgate\.so\.1\n", run("objdump", "-p", LIBRARY).stdout)


def test_each_function_with_a_layout_has_the_symbols_of_the_earlier_ones():
    """Those are mangled by hand, and today's by the compiler."""
    symbols = set(run("nm", "--dynamic", "--defined-only", "-j", LIBRARY).stdout.split())
    tag = re.search(r'abi_tag\("(\w+)"\)', (HEADERS / "export.h").read_text())[1]
    tag = f"B{len(tag)}{tag}"
    tagged = {symbol for symbol in symbols if tag in symbol}
    earlier = {symbol.replace(tag, "") for symbol in tagged}
    earlier |= {symbol.replace(tag, "B8options2") for symbol in tagged if "5Start" in symbol}
    assert len(tagged) >= 16 and earlier - symbols == set()
