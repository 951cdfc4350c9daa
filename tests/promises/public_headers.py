"""What the public headers declare, in a tree or at a commit."""

import re

from tests.support import headers, paths
from tests.support.cli import run

FOLDER = "include/kadgate"


class Headers:
    def __init__(self, text):
        self.text = text
        self.structs = {name: each for name, each in headers.structs(self.text).items() if each}
        self.enums = headers.enums(self.text)
        self.tag = re.findall(r'abi_tag\("(\w+)"\)', self.text)

    @classmethod
    def in_tree(cls, source):
        return cls("\n".join(file.read_text() for file in sorted((source / FOLDER).iterdir())))

    @classmethod
    def at(cls, commit):
        names = run("git", "ls-tree", "--name-only", commit, f"{FOLDER}/", cwd=paths.SOURCE).stdout
        files = [f"{commit}:{name}" for name in names.split()]
        return cls(run("git", "show", *files, cwd=paths.SOURCE).stdout)

    def declarations(self):
        """Each function, default argument, alias and constant, as far as programs depend on it."""
        found = {f"{name} = {kind}" for name, kind in headers.aliases(self.text).items()}
        found |= {f"{name}: {text}" for name, text in headers.constants(self.text).items()}
        for each in headers.functions(self.text):
            call = f"{each.owner}::{each.name}({','.join(each.types())})".removeprefix("::")
            found.add(f"{each.result} {call} {each.qualifiers}".strip())
            found |= {f"{call}: argument {at} = {value}" for at, value in each.defaults().items()}
        return found

    def frozen(self):
        said = re.findall(r"Frozen\.\n(?:struct|class) (?:KADGATE_EXPORT )?(\w+)", self.text)
        # The rule of plugin.h.
        unsized = [
            name
            for name, fields in self.structs.items()
            if name.startswith("kadgate_auth_") and fields[0].name != "size"
        ]
        return {*said, *unsized}

    def growing(self):
        return set(self.structs) - self.frozen()

    def growing_in_cpp(self):
        return {name for name in self.growing() if not name.startswith("kadgate_")}


NOW = Headers.in_tree(paths.SOURCE)
