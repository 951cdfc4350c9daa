"""Reads the declarations of our public headers, C and C++.

It knows the forms that those use, and raises ValueError for one that it cannot place, so that a
new form does not go unseen. Names have no namespace; a nested type is "Outer::Inner".
"""

import re
from dataclasses import dataclass, field
from typing import Iterator, Optional


@dataclass(frozen=True)
class Field:
    """A data member. `type` is its declaration without the name: "uint8_t[32]", "void (*)(int)"."""

    name: str
    type: str
    public: bool = True


@dataclass(frozen=True)
class Function:
    """A public function. `owner` is its class, or "". A constructor has its class's name.

    `result` is all that stands before the name, and `qualifiers` what follows the parameters.
    """

    owner: str
    name: str
    parameters: str
    result: str
    qualifiers: str

    def types(self) -> list[str]:
        """Of the parameters."""
        each = [unnamed(parameter.split("=")[0]) for parameter in split(self.parameters)]
        return [] if each == ["void"] else each

    def defaults(self) -> dict[int, str]:
        """The default arguments, by the parameter's place from 1."""
        parts = (parameter.partition("=")[2].strip() for parameter in split(self.parameters))
        return {place: default for place, default in enumerate(parts, 1) if default}


@dataclass
class _Header:
    structs: dict[str, list[Field]] = field(default_factory=dict)
    functions: list[Function] = field(default_factory=list)
    enums: dict[str, list[str]] = field(default_factory=dict)
    constants: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)


def structs(text: str) -> dict[str, list[Field]]:
    """Each struct or class that is defined, with its data members in order, private ones too."""
    return _read(text).structs


def functions(text: str) -> list[Function]:
    """The public functions that are not deleted, with each overload."""
    return _read(text).functions


def enums(text: str) -> dict[str, list[str]]:
    """The enumerators of each enum, in order. Those of all unnamed enums are under ""."""
    return _read(text).enums


def constants(text: str) -> dict[str, str]:
    """The variables outside classes, the static ones inside, and the macros that are literals.

    Each has its definition.
    """
    return _read(text).constants | dict(re.findall(r'^#define (\w+) +(\d\w*|"[^"]*")', text, re.M))


def aliases(text: str) -> dict[str, str]:
    """The type that each public `using` or `typedef` names, unless it defines that type too."""
    return _read(text).aliases


def split(parameters: str) -> list[str]:
    """The items of a list, by the commas that are outside all brackets."""
    items, depth = [""], 0
    for letter in parameters:
        depth += (letter in "(<{[") - (letter in ")>}]")
        if letter == "," and depth == 0:
            items.append("")
        else:
            items[-1] += letter
    return [item.strip() for item in items if item.strip()]


def unnamed(declaration: str) -> str:
    """A type without the names of parameters, at any depth: "void(*)(const char*,int)"."""
    text = re.sub(r" ?([^\w ]) ?", r"\1", declaration.strip())
    return _PARAMETER_NAME.sub("", text)


_PARAMETER_NAME = re.compile(
    r"(?:(?<=[*&>])|(?<![(,<]const)(?<!^const)(?<!\bstruct) )"
    r"(?!(?:const|char|short|int|long|double)\b)\w+(?=[,)\[]|$)"
)
_NOISE = re.compile(
    r'"(?:\\.|[^"\\])*"|//[^\n]*|/\*.*?\*/|^#(?:\\\n|[^\n])*'
    r"|\bKADGATE_(?:EXPORT|\w*LAYOUT)\b|__attribute__\(\([^\n]*?\)\)(?!\))|\[\[[^\n]*?\]\]",
    re.S | re.M,
)
_SCOPE = re.compile(r"namespace\b[\w: ]*|extern")
_TYPE = re.compile(
    r"(?:template <[^{]*?> |typedef )?(struct|class|enum)(?: class)?(?: ([\w:<>]+))?(?: : .*)?"
)
_NO_MEMBER = re.compile(
    r"(template <[^=]*> )?(using|typedef|friend|static_assert)\b|(struct|class) \w+$"
)


def _read(text: str) -> _Header:
    header = _Header()
    _read_scope(" ".join(_NOISE.sub(" ", text).split()), "", True, header)
    return header


def _read_scope(text: str, owner: str, public: bool, header: _Header) -> None:
    prefix = f"{owner}::" if owner else ""
    for head, body in _statements(text):
        while label := re.match(r"(public|protected|private) ?: ?", head):
            public, head = label[1] == "public", head[label.end():]
        if body is not None and _SCOPE.fullmatch(head):
            _read_scope(body, owner, public, header)
        elif body is not None and (defined := _TYPE.fullmatch(head)):
            name = prefix + (defined[2] or "")
            if defined[1] == "enum":
                header.enums.setdefault(name, []).extend(re.findall(r"(?:^|,) ?(\w+)", body))
            else:
                header.structs[name] = []
                _read_scope(body, name, defined[1] == "struct", header)
        elif alias := _alias(head):
            if public:
                header.aliases[prefix + alias.name] = unnamed(alias.type)
        elif not head or _NO_MEMBER.match(head):
            continue
        elif call := _function(head):
            if public and not head.endswith("= delete"):
                header.functions.append(Function(owner, *call))
        else:
            member = _variable(head, public)
            if owner and not head.startswith("static "):
                header.structs[owner].append(member)
            elif public:
                header.constants[prefix + member.name] = head + (f"{{{body}}}" if body else "")


def _statements(text: str) -> Iterator[tuple[str, Optional[str]]]:
    """What stands before each statement's first braces, and what is inside them."""
    start, depth = 0, 0
    braces: list[int] = []
    for at, letter in enumerate(text):
        if letter in ")}":
            depth -= 1
        if depth == 0 and letter in "{}":
            braces.append(at)
        if letter in "({":
            depth += 1
        if depth == 0 and letter in ";}":
            head = text[start:braces[0] if braces else at].strip()
            # Only a namespace or a function ends without a semicolon.
            if letter == ";" or _SCOPE.fullmatch(head) or _function(head):
                yield head, text[braces[0] + 1:braces[1]].strip() if braces else None
                start, braces = at + 1, []
    if text[start:].strip():
        raise ValueError(f"cannot read {text[start:]!r}")


def _outline(head: str) -> str:
    """`head` at the same length, with the arguments of templates blanked out."""
    head = re.sub(r"(?<=operator)[^\w\s(]+", lambda found: "_" * len(found[0]), head)
    while (blanked := re.sub(r"<[^<>]*>", lambda found: "#" * len(found[0]), head)) != head:
        head = blanked
    return head


def _function(head: str) -> Optional[tuple[str, str, str, str]]:
    """The name, the parameters, the result and the qualifiers, if `head` declares a function."""
    found = re.match(r"[^=(\[]*?(operator ?\(\)|~?\w+)\((?!\*)", _outline(head))
    if not found:
        return None
    depth = 1
    for at in range(found.end(), len(head)):
        depth += {"(": 1, ")": -1}.get(head[at], 0)
        if depth == 0:
            name, result = head[found.start(1):found.end(1)], head[:found.start(1)].strip()
            qualifiers = re.split("[=:]", head[at + 1:])[0].strip()
            return name, head[found.end():at], result, qualifiers
    raise ValueError(f"cannot read {head!r}")


def _alias(head: str) -> Optional[Field]:
    if found := re.fullmatch(r"(?:template <[^=]*> )?using (\w+) = (.*)", head):
        return Field(found[1], found[2])
    return _variable(head.removeprefix("typedef "), True) if head.startswith("typedef ") else None


def _variable(head: str, public: bool) -> Field:
    outline = _outline(head).split("=")[0].rstrip()
    found = re.fullmatch(r"[^(]*\(\*(\w+)\) ?\(.*\)", outline) or re.fullmatch(
        r"[^,(]*[ *&#](\w+)(?:\[.*\])?", outline
    )
    if not found:
        raise ValueError(f"cannot read {head!r}")
    kind = head[:found.start(1)].rstrip() + head[found.end(1):len(outline)]
    return Field(found[1], kind, public)
