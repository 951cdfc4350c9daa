"""The C types that stand for each C++ type of the API, as regular expressions.

They match the text of `plain`: without names, spaces or `const`, and with a comma between types.
"""

import re

from tests.support import headers

TEXT, BYTES, OPTIONS = r"char\*", r"uint8_t\*,size_t", r"kadgate_options\*"
ERROR, CONTEXT = r"kadgate_error\*", r"void\*"

# A value that is passed, given to a callback, or kept in a struct.
FORMS = {
    "string": rf"{TEXT}(,size_t)?",
    "string_view": rf"{TEXT}(,size_t)?",
    "Endpoint": TEXT,
    "optional<Endpoint>": TEXT,
    "Subnet": TEXT,
    "Bytes": BYTES,
    "ByteView": BYTES,
    "NodeId": r"uint8_t(\[32\]|\*)",
    "Duration": "uint64_t",
    "optional<Duration>": "int64_t",
    "Operation": "kadgate_operation",
    "Status": ERROR,
    "uv_loop_s*": r"uv_loop_s\*",
    "RecordValue": TEXT,
    "vector<NodeId>": r"uint8_t\*,size_t",
    "optional<Record>": r"kadgate_record\*",
    "vector<Record>": r"kadgate_records\*",
    "vector<string>": r"char\*\*,size_t",
    "map<string,optional<RecordValue>>": r"char\*\*,char\*\*,size_t",
    "map<pair<string,string>,uint64_t>": r"kadgate_refusal\*\*,size_t",
    "LookupOptions": f"(int|{OPTIONS})",
    "TalkOptions": "uint32_t,int",
    "CrawlOptions": r"int,bool,kadgate_record\*\*,size_t",
    "MonitorOptions": OPTIONS,
    "MonitorEvents": rf"void\(\*\)\({CONTEXT},kadgate_monitor_event\*\)",
}

# A result that C returns too, and the parameter that it adds for that.
RETURNED = {
    "optional<string>": (TEXT, ""),
    "string": (TEXT, ""),
    "ByteView": (r"uint8_t\*", r"size_t\*"),
    "optional<ByteView>": (r"uint8_t\*", r"size_t\*"),
    "StatusOr<Record>": (ERROR, r"kadgate_record\*\*"),
    "StatusOr<Operation>": (ERROR, r"kadgate_operation\*"),
}


def snake(name):
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", re.sub(r"^k(?=[A-Z])", "", name)).lower()


def plain(kind):
    return re.sub(r"\b(const|struct|static|std::|absl::)\b|[& ]", "", kind)


def signature(function, aliases):
    """As "RESULT(TYPE,...)", with each callback's alias written out."""
    text = plain(f"{function.result}({','.join(function.types())})")
    callbacks = {name: plain(kind) for name, kind in aliases.items() if "(" in kind}
    text = re.sub(r"\bCallback<((?:[^<>]|<[^<>]*>)*)>", r"function<void(StatusOr<\1>)>", text)
    return re.sub(r"\w+", lambda word: callbacks.get(word[0], word[0]), text)


def listed(*forms):
    return ",".join(filter(None, forms))


def callback(result, *arguments):
    return rf"{result}\(\*\)\({listed(CONTEXT, *arguments)}\)"


class Rules:
    def __init__(self, cpp):
        self.structs, self.enums = headers.structs(cpp), headers.enums(cpp)

    def value(self, kind):
        if kind in FORMS:
            return FORMS[kind]
        if kind in self.enums:
            return "int"
        if kind in self.structs:
            return rf"kadgate_{snake(kind)}\*"
        if inner := re.fullmatch(r"vector<(.*)>", kind):
            return rf"{self.value(inner[1])}\*,size_t"
        if inner := re.fullmatch(r"StatusOr<(.*)>", kind):
            return listed(ERROR, self.value(inner[1]))
        if inner := re.fullmatch(r"function<(\w+)\((.*)\)>", kind):
            return callback(inner[1], *map(self.value, headers.split(inner[2])))
        return re.escape(kind)

    def result(self, kind):
        """C's result, and the parameter by which it gives the rest."""
        if kind in RETURNED:
            return RETURNED[kind]
        if inner := re.fullmatch(r"StatusOr<(.*)>", kind):
            return ERROR, callback("void", self.value(inner[1]))
        if inner := re.fullmatch(r"(?:vector|map)<(.*)>", kind):  # Each item is visited.
            return "void", callback("void", *map(self.value, headers.split(inner[1])))
        if kind in self.structs and kind not in ("Record", "NodeId"):
            return "void", callback("void", self.value(kind))
        return self.value(kind), ""

    def function(self, function, aliases):
        """The object comes first, and one context follows the last callback."""
        result, parameters = signature(function, aliases)[:-1].split("(", 1)
        result, rest = self.result(result)
        this = [function.owner] if function.owner and "static" not in function.result else []
        forms = [*map(self.value, this + headers.split(parameters)), rest]
        if callbacks := [at for at, form in enumerate(forms) if r"\(\*\)" in form]:
            forms.insert(callbacks[-1] + 1, CONTEXT)
        return rf"{result}\({listed(*forms)}\)"
