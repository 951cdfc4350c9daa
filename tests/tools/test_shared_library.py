"""libkadgate.so exports the public API, and nothing else."""

import re

from tests.support import paths
from tests.support.cli import run

LIBRARY = paths.BUILD / "libkadgate.so"
HEADERS = paths.SOURCE / "include" / "kadgate"


def symbols(*arguments):
    return set(run("nm", "--defined-only", "--demangle", "-j", *arguments).stdout.splitlines())


def exported():
    return {re.split(r"[(\[]", line)[0] for line in symbols("--dynamic", LIBRARY)}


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


def test_each_symbol_of_an_earlier_layout_is_one_of_todays_under_another_tag():
    """Those are mangled by hand, and today's by the compiler."""
    tag = re.search(r'abi_tag\("(\w+)"\)', (HEADERS / "export.h").read_text())[1]
    todays = {each for each in symbols("--dynamic", LIBRARY) if f"[abi:{tag}]" in each}
    [made] = (paths.BUILD / "api/layouts").rglob("layouts.cc.o")
    by_hand = symbols("--extern-only", made) & symbols("--dynamic", LIBRARY)

    def untagged(names):
        return {re.sub(r"\[abi:(?!cxx11)\w+\]", "", name) for name in names}

    assert len(by_hand) >= 18 and untagged(by_hand) - untagged(todays) == set()
