"""Today's public headers keep all that those of each release have. This needs no build."""

import re

import pytest

from tests.promises.public_headers import NOW, Headers
from tests.promises.release import RELEASES
from tests.support import headers, paths

FIELDS = paths.SOURCE / "api/layouts/fields.h"


@pytest.fixture(params=RELEASES, ids=str)
def release(request):
    """Built or not."""
    return request.param


@pytest.fixture
def then(release):
    return Headers.at(release.commit)


def test_each_function_alias_and_constant_is_declared_as_it_was(then):
    assert "int Subnet::bits() const" in then.declarations()
    assert then.declarations() - NOW.declarations() == set()


@pytest.mark.parametrize(
    "old, new, name",
    [
        ("add_enode(kadgate_node* node,", "add_enode(kadgate_node* node, int flags,", "add_enode"),
        ("uint64_t kadgate_record_seq(", "uint32_t kadgate_record_seq(", "kadgate_record_seq"),
        ("void* context, int level,", "void* context, long level,", "kadgate_log_fn"),
        ("typedef uint64_t kadgate_operation", "typedef int kadgate_operation", "_operation"),
        ("int bits() const { return bits_; }", "", "Subnet::bits"),
        ("int bits() const {", "int bits() {", "Subnet::bits"),
        ("default_port = std::nullopt", "default_port", "Endpoint::Parse"),
        ("using RecordCallback =", "using OnRecord =", "RecordCallback"),
        ("std::chrono::microseconds;", "std::chrono::nanoseconds;", "Duration"),
        ("kMaxTalkSize = 1174", "kMaxTalkSize = 1000", "kMaxTalkSize"),
        ('REASON_BUSY "busy"', 'REASON_BUSY "full"', "KADGATE_AUTH_REASON_BUSY"),
    ],
)
def test_a_changed_declaration_is_found(old, new, name):
    [gone] = NOW.declarations() - Headers(NOW.text.replace(old, new)).declarations()
    assert name in gone


def test_a_parameter_may_be_renamed():
    renamed = re.sub(r"\b(context|url|peer|admit|id)(?=[,)\[])", r"\1_2", NOW.text)
    assert renamed != NOW.text and Headers(renamed).declarations() == NOW.declarations()


def test_a_struct_is_as_it_was_or_has_grown_at_its_end(then):
    assert {"Endpoint", "kadgate_auth_bytes"} <= NOW.frozen() and "NodeOptions" in then.structs
    for name, fields in then.structs.items():
        kept = NOW.structs[name] if name in NOW.frozen() else NOW.structs[name][: len(fields)]
        assert kept == fields, name


def test_an_enumerator_keeps_its_number(then):
    assert "LogLevel" in then.enums
    for name in set(then.enums) - {""}:
        assert NOW.enums[name][: len(then.enums[name])] == then.enums[name], name

    def numbers(tree):
        """Of the C headers' enumerators and macros."""
        found = dict(re.findall(r"^#define (KADGATE_\w+) (\d+)", tree.text, re.M))
        for body in re.findall(r"^enum \{(.*?)\}", tree.text, re.M | re.S):
            number = -1
            for name, given in re.findall(r"(KADGATE_\w+)(?: = (\d+))?", body):
                found[name] = number = int(given) if given else number + 1
        return set(found.items())

    assert ("KADGATE_LOG_ERROR", 3) in numbers(then) and numbers(then) - numbers(NOW) == set()


def test_a_struct_that_has_grown_has_a_new_layout_and_its_old_one_is_kept(then, release):
    names = NOW.growing_in_cpp() & set(then.structs)
    if then.tag == NOW.tag:
        grown = [name for name in names if NOW.structs[name] != then.structs[name]]
        assert grown == [], "begin a new layout, as docs/development.md says"
        return
    listed = dict(re.findall(r"\nKADGATE_FIELDS\(\s*(\w+),(.*?)\);", FIELDS.read_text(), re.S))
    for name in names:
        groups = re.findall(r"Since<(\d+),(.*?)>", listed.get(name, ""), re.S)
        known = "".join(members for since, members in groups if int(since) <= release.number)
        assert re.findall(r"S::(\w+)", known) == [each.name for each in then.structs[name]], name


def test_each_function_that_passes_a_growing_struct_has_the_layout_in_its_symbol():
    code = re.sub(r"//.*|#.*", "", NOW.text)
    names = NOW.growing_in_cpp()
    for alias, meaning in re.findall(r"using (\w+) =(.*?);", code, re.S):
        if names & set(re.findall(r"\w+", meaning)):
            names.add(alias)
    functions = {each.name for each in headers.functions(NOW.text)}
    passing = [
        statement
        for statement in re.split(r"[;{]\n", code)
        if functions & set(re.findall(r"(\w+)\(", statement))
        and names & set(re.findall(r"\w+", statement))
    ]
    assert len(passing) >= 16
    assert [each for each in passing if "KADGATE_LAYOUT" not in each] == []
