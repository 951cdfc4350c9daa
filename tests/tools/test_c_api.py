"""kadgate/c.h offers what the C++ headers do, and nothing that they lack.

Each public function, field and enumerator of C++ has a counterpart by the rules in `expected`, or a
row in SPELLED or NO_C_FORM. What C has is written in one of these ways:

    kadgate_node_ping, KADGATE_REACHABLE    a function or a constant
    kadgate_pong.observed                   a field
    kadgate_node_talk(attempts)             a parameter
    option limits.allow, option nat=upnp    a name for kadgate_options_set, and a word for its value

The types of counterparts match by the rules of c_types.py, or by a row in SIGNATURES.
"""

import collections
import json
import re

import pytest

from tests.support import headers, library, paths
from tests.tools.c_types import Rules, plain, signature, snake

FOLDER = paths.SOURCE / "include" / "kadgate"
C = (FOLDER / "c.h").read_text()
# plugin.h is C already, and serves both languages.
CPP = "".join(
    path.read_text() for path in sorted(FOLDER.iterdir()) if path.name not in ("c.h", "plugin.h")
)

# "/2" marks the second overload.
SPELLED = {
    "Node::Start/2": "kadgate_node_start(loop)",
    "Node::~Node": "kadgate_node_free",
    "Node::AddBootnodes": "kadgate_node_add_bootnode",
    "Node::AddBootnodeUrls": "kadgate_node_add_bootnode_url",
    "Node::AddEnodes": "kadgate_node_add_enode",
    "Node::Ban/2": "kadgate_node_ban(target)",
    "Node::Resolve": "kadgate_node_resolve_id",
    "Node::Resolve/2": "kadgate_node_resolve_record",
    "Record::ToString": "kadgate_record_text",
    "RecordValue::FromList": "kadgate_value_from_list",
    "RecordValue::rlp": "kadgate_record_get_rlp",
    "NodeOptions::secret_key": "kadgate_options_set_secret_key",
    "NodeOptions::entries": "kadgate_options_set_entry",
    "NodeOptions::values": "kadgate_options_set_value",
    "NodeOptions::log": "kadgate_options_set_log",
    "DnsListOptions::log": "kadgate_options_set_log",
    "GateOptions::callback": "kadgate_options_set_gate",
    "GateOptions::linked_plugins": "kadgate_options_link_plugin",
    "CrawlOptions::rate": "kadgate_node_crawl(rate)",
    "CrawlOptions::neighbours": "kadgate_node_crawl(neighbours)",
    "CrawlOptions::resume": "kadgate_node_crawl(resume)",
    "TalkOptions::timeout": "kadgate_node_talk(timeout_ms)",
    "TalkOptions::attempts": "kadgate_node_talk(attempts)",
    "PoolOptions::groups_of": "kadgate_node_set_pool(groups_of)",
    "PoolOptions::wanted_by": "kadgate_node_set_pool(wanted_by)",
    "Applicant::principals": "kadgate_applicant_principal",
    "TalkRequest::respond": "kadgate_talk_request_respond",
    "MonitorEvents::on_joined": "KADGATE_MONITOR_JOINED",
    "MonitorEvents::on_left": "KADGATE_MONITOR_LEFT",
    "MonitorEvents::on_updated": "KADGATE_MONITOR_UPDATED",
    "MonitorEvents::on_crawl": "KADGATE_MONITOR_CRAWL",
    "Reachability::kReachable": "KADGATE_REACHABLE",
    "Reachability::kUnreachable": "KADGATE_UNREACHABLE",
    "TopicScheme::kTicketRadius": "option topic_scheme=radius",
}
PREFIXES = {"CrawlState": "CRAWL", "LogLevel": "LOG"}

# The functions whose types follow no rule: those of C++, then those of C.
START = "kadgate_error*(kadgate_options*,uv_loop_s*,kadgate_node**)"
SIGNATURES = {
    "Node::Start": ("StatusOr<unique_ptr<Node>>(NodeOptions,uv_loop_s*)", START),
    "Node::Start/2": ("StatusOr<unique_ptr<Node>>(NodeOptions)", START),
    "Node::~Node": ("()", "void(kadgate_node*)"),
    "Node::AddBootnodes": ("void(vector<Record>)", "void(kadgate_node*,kadgate_record*)"),
    "Node::AddBootnodeUrls": ("Status(vector<string>)", "kadgate_error*(kadgate_node*,char*)"),
    "Node::AddEnodes": ("Status(vector<string>)", "kadgate_error*(kadgate_node*,char*)"),
    "Node::Ban/2": ("Status(NodeId,Duration)", "kadgate_error*(kadgate_node*,char*,uint64_t)"),
    "Node::SetPool": (
        "Status(PoolOptions)",
        "kadgate_error*(kadgate_node*,kadgate_options*,int(*)(void*,kadgate_record*),"
        "uint8_t(*)(void*,kadgate_record*),void*)",
    ),
    "Node::CrawlSoFar": (
        "StatusOr<CrawlResult>()",
        "void(kadgate_node*,void(*)(void*,kadgate_error*,kadgate_crawl_result*),void*)",
    ),
    "DnsList::Read": (
        "StatusOr<DnsList>(string,DnsListOptions)",
        "kadgate_error*(char*,kadgate_options*,void(*)(void*,kadgate_record*),void*)",
    ),
    "RecordValue::FromList": (
        "RecordValue(vector<RecordValue>)",
        "kadgate_error*(char**,size_t,void(*)(void*,char*),void*)",
    ),
    "RecordValue::rlp": ("Bytes()", "uint8_t*(kadgate_record*,char*,size_t*)"),
}

# These two have regular expressions for keys.
NO_C_FORM = {
    r"(IpAddress|Endpoint|Subnet)::.*": "addresses are text, which each language reads itself",
    r"NodeId::(bytes|Parse|ToString)": "an ID is 32 plain bytes",
    r"std::hash<kadgate::NodeId>::operator\(\)": "it is for C++'s containers",
    r"\w+::operator(==|<=>)": "C compares the bytes, the text or the fields",
    r"RecordValue::(Parse|From(Bytes|Text|Integer|Rlp))": "a value is the text that Parse takes",
    r"Rate::(per_ip|per_subnet|total)": "a rate is one option's text",
}
C_ONLY = {
    r"kadgate_version": "C++ programs call this one too",
    r"kadgate_(error|record|options|applicant|talk_request)_free": "C has no destructors",
    r"kadgate_(record_copy|options_new|options_set)": "C++ has constructors and assignment",
    r"kadgate_applicant_answer": "the second argument of a GateCallback",
    r"kadgate_dns_list_read_with_failures": "a second form of DnsList::Read",
    r"kadgate_error\.(code|message)": "absl::Status",
    r"KADGATE_(INVALID_ARGUMENT|DEADLINE_EXCEEDED|NOT_FOUND|ALREADY_EXISTS|PERMISSION_DENIED"
    r"|RESOURCE_EXHAUSTED|FAILED_PRECONDITION|UNAVAILABLE)": "absl::StatusCode",
    r"kadgate_records\.items": "std::vector<Record>",
    r"kadgate_refusal\.(plugin|reason|count)": "an item of GateStatus::refusals",
    r"kadgate_monitor_event\.(kind|node|crawl)": "one callback stands for all of MonitorEvents",
}


def is_options(struct):
    return struct.endswith("Options") or struct == "Limits"


def functions_of(cpp):
    found, overloads = {}, collections.Counter()
    for function in headers.functions(cpp):
        name = f"{function.owner}::{function.name}".removeprefix("::")
        overloads[name] += 1
        found[name + (f"/{overloads[name]}" if overloads[name] > 1 else "")] = function
    return found


def expected(cpp):
    """Each public name of C++, with the name that the rules give it in C."""
    enums, chosen_by = headers.enums(cpp), {}
    names = {
        name: "_".join(["kadgate", *map(snake, name.split("::"))]) for name in functions_of(cpp)
    }
    for struct, fields in headers.structs(cpp).items():
        for field in fields:
            if not field.public or is_options(field.type):  # The fields of that one count instead.
                continue
            if is_options(struct):
                path = f"{snake(struct).removesuffix('_options')}.{field.name}"
                in_c = chosen_by[field.type] = "option " + path.removeprefix("node.")
            else:
                in_c = f"kadgate_{snake(struct)}.{field.name}" + "_us" * ("Duration" in field.type)
            names[f"{struct}::{field.name}"] = in_c
    for enum, enumerators in enums.items():
        for each in enumerators:
            names[f"{enum}::{each}"] = (
                f"{chosen_by[enum]}={each[1:].lower()}"
                if enum in chosen_by
                else f"KADGATE_{PREFIXES.get(enum, snake(enum))}_{snake(each)}".upper()
            )
    return names | {name: f"KADGATE_{snake(name).upper()}" for name in headers.constants(cpp)}


def documented_options(c):
    """The names in the comment on kadgate_options_set, with the words that each may be set to."""
    rows = re.findall(r"^//   (\w[\w.]*(?:, [\w.]+)*)  +(.*)", c, re.M)
    return {
        name: re.findall(r'"([a-z]+)"', values) if "true" not in values else []
        for names, values in rows
        for name in names.split(", ")
    }


def fields_of(c):
    """The type of each field of C. An array's length goes with the array."""
    found, array = {}, None
    for struct, fields in headers.structs(c).items():
        for field in fields:
            if array and field.type == "size_t" and re.search(r"count$|_size$", field.name):
                found[array] += ",size_t"
            else:
                found[f"{struct}.{field.name}"] = plain(field.type)
            array = f"{struct}.{field.name}" if field.type.endswith("*") else None
        array = None
    return found


def offered(c):
    """Each name of C but the parameters."""
    names = {function.name for function in headers.functions(c)}
    names |= {*headers.constants(c), *sum(headers.enums(c).values(), []), *fields_of(c)}
    for name, words in documented_options(c).items():
        names |= {f"option {name}", *(f"option {name}={word}" for word in words)}
    return names


def of_other_types(cpp, c, wanted):
    """The functions and fields of C++ whose counterparts, by `wanted`, do not have their types."""
    rules, aliases, c_aliases = Rules(cpp), headers.aliases(cpp), headers.aliases(c)
    in_c = fields_of(c) | {each.name: signature(each, c_aliases) for each in headers.functions(c)}
    for name, function in functions_of(cpp).items():
        found = in_c.get(wanted[name].split("(")[0])
        if name in SIGNATURES:
            if (signature(function, aliases), found) != SIGNATURES[name]:
                yield name
        elif found and not re.fullmatch(rules.function(function, aliases), found):
            yield name
    for struct, fields in headers.structs(cpp).items():
        for field in fields:
            name = f"{struct}::{field.name}"
            if name in wanted and name not in SPELLED and wanted[name] in in_c:
                if not re.fullmatch(rules.value(plain(field.type)), in_c[wanted[name]]):
                    yield name


def drift(cpp=CPP, c=C):
    """What one side has and the other lacks, and the rows of the tables that no longer apply."""
    by_rule, in_c = expected(cpp), offered(c)
    wanted = {name: SPELLED.get(name, rule) for name, rule in by_rule.items()}
    parameters = {
        f"{function.name}({word})"
        for function in headers.functions(c)
        for word in re.findall(r"\w+", function.parameters)
    }
    found = [f"stale row: {name}" for name in SPELLED if by_rule.get(name) in in_c | {None}]
    for side, unmatched, excuses in [
        ("C++", {name for name in wanted if wanted[name] not in in_c | parameters}, NO_C_FORM),
        ("C", in_c - set(wanted.values()), C_ONLY),
    ]:
        for pattern in excuses:
            excused = {name for name in unmatched if re.fullmatch(pattern, name)}
            unmatched -= excused
            found += [] if excused else [f"stale row: {pattern}"]
        found += [f"only in {side}: {name}" for name in sorted(unmatched)]
    found += [f"of other types: {name}" for name in of_other_types(cpp, c, wanted)]

    # The library casts one enum to the other.
    c_order = headers.enums(c)[""]
    for enum, enumerators in headers.enums(cpp).items():
        names = [wanted[f"{enum}::{each}"] for each in enumerators]
        if names and set(names) <= set(c_order):
            if c_order[c_order.index(names[0]):][: len(names)] != names:
                found.append(f"in another order: {enum}")
    return found


def planted(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


def test_the_two_apis_match():
    assert drift() == []


@pytest.mark.parametrize(
    "before, addition, name",
    [
        ("  void RefreshDns();", "int Fly(int height = 1) const;", "Node::Fly"),
        ("  Operation WatchRecord(", "void RefreshDns(bool all);", "Node::RefreshDns/2"),
        ("KADGATE_EXPORT int LogDistance(", "KADGATE_EXPORT void Fly();", "Fly"),
        ("  int entries_sampled", "std::function<void(int)> extra;", "CrawledNode::extra"),
        ("  bool neighbours =", "Duration extra{};", "CrawlOptions::extra"),
        ("  bool include_local", "int extra = 0;", "Limits::extra"),
        ("struct Pong {", "struct Extra { int one; };", "Extra::one"),
        ("  kUndialable,", "kExtra,", "CrawlState::kExtra"),
        (" kPmp }", " kExtra,", "Nat::kExtra"),
        ("struct TopicStatus {", "inline constexpr int kExtra = 1;", "kExtra"),
    ],
)
def test_an_addition_to_cpp_alone_is_found(before, addition, name):
    assert drift(cpp=planted(CPP, before, addition + before)) == [f"only in C++: {name}"]


@pytest.mark.parametrize(
    "before, addition, name",
    [
        ("// Errors\n", "KADGATE_EXPORT void kadgate_fly(void);", "kadgate_fly"),
        ("} kadgate_pong;", "int extra;", "kadgate_pong.extra"),
        (" KADGATE_LOG_DEBUG,", " KADGATE_EXTRA,", "KADGATE_EXTRA"),
        ("//   pool.fill ", "//   pool.extra   a number\n", "option pool.extra"),
    ],
)
def test_an_addition_to_c_alone_is_found(before, addition, name):
    assert drift(c=planted(C, before, addition + before)) == [f"only in C: {name}"]


@pytest.mark.parametrize(
    "side, old, new, name",
    [
        ("cpp", "void RefreshDns();", "void RefreshDns(bool all = false);", "Node::RefreshDns"),
        ("cpp", "void RefreshDns();", "bool RefreshDns();", "Node::RefreshDns"),
        ("cpp", "Operation Discover(", "Operation Discover(int limit, ", "Node::Discover"),
        ("cpp", "<bool(const Record&)>", "<bool(const Record&, int)>", "Node::Discover"),
        ("cpp", "SetPool(PoolOptions options", "SetPool(PoolOptions options, int", "Node::SetPool"),
        ("cpp", "int entries_sampled", "double entries_sampled", "CrawledNode::entries_sampled"),
        ("c", "_dns(kadgate_node* node", "_dns(kadgate_node*, bool", "Node::RefreshDns"),
        ("c", "add_enode(kadgate_node* node,", "add_enode(kadgate_node*, int,", "Node::AddEnodes"),
        ("c", "bool (*kadgate_filter_fn)", "int (*kadgate_filter_fn)", "Node::Discover"),
        ("c", "uint64_t record_seq;", "uint32_t record_seq;", "Pong::record_seq"),
    ],
)
def test_a_change_of_types_on_one_side_is_found(side, old, new, name):
    changed = planted({"cpp": CPP, "c": C}[side], old, new)
    assert drift(**{side: changed}) == [f"of other types: {name}"]


def test_a_stale_row_and_a_changed_order_are_found():
    assert drift(cpp=planted(CPP, "int attempts = 1;", "")) == ["stale row: TalkOptions::attempts"]
    assert drift(c=re.sub(r".*kadgate_version.*", "", C)) == ["stale row: kadgate_version"]
    swapped = planted(CPP, "kDebug, kInfo, kWarning,", "kDebug, kWarning, kInfo,")
    assert drift(cpp=swapped) == ["in another order: LogLevel"]


SET_EACH = """
import json, sys
from examples.crawl import load
lib = load()
options = lib.kadgate_options_new()
errors = [lib.kadgate_options_set(options, *map(str.encode, each)) for each in json.load(sys.stdin)]
print(json.dumps([error.contents.message.decode() if error else "" for error in errors]))
"""


def errors_of(settings):
    """What the built library says to each (name, value)."""
    return json.loads(library.python("-c", SET_EACH, input=json.dumps(settings)).stdout)


def test_the_library_knows_each_documented_option_and_exactly_its_words():
    options = documented_options(C) | {"absent": []}
    errors = dict(zip(options, errors_of([(name, "?") for name in options])))
    assert [name for name in options if "no such option" in errors[name]] == ["absent"]
    for name in "nat", "gate.policy", "topic_scheme":
        assert errors[name] == f"{name}: expected " + " or ".join(sorted(options[name]))


def test_each_name_in_the_source_is_documented_and_sets_the_field_of_that_path():
    source = (paths.SOURCE / "api" / "c_option_names.cc").read_text()
    fields = dict(re.findall(r'name == "([\w.]+)"\)[^;]*?\bto\.([\w.]+)', source))
    fields = {name: field.removesuffix(".emplace_back") for name, field in fields.items()}
    assert fields == {name: name for name in documented_options(C)}


def test_a_monitor_can_resume_with_each_field_of_a_watched_node(bootnode):
    record = bootnode().first_line()
    keys = [field.name for field in headers.structs(CPP)["WatchedNode"] if field.name != "record"]
    errors = errors_of([("monitor.resume", f"{record},{key}=?") for key in [*keys, "absent"]])
    assert ["no such key" in error for error in errors] == [False] * len(keys) + [True]
    assert "expected endpoint=IP:PORT" in errors_of([("monitor.resume", record)])[0]
