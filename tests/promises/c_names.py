"""usage: c_names.py LIBRARY HEADER

The C API takes and gives some names as text, which no linker checks. This prints, as JSON, the
values that the library takes for each option that the header lists, and the names of its counters.
It is a program since one process can load only one build of the library.
"""

import ctypes
import json
import re
import sys
from ctypes import CFUNCTYPE, byref, c_char_p, c_uint64, c_void_p
from pathlib import Path

RECORD = (  # The example of EIP-778.
    "enr:-IS4QHCYrYZbAKWCBRlAy5zzaDZXJBGkcnh4MHcBFZntXNFrdvJjX04jRzjzCBOonrkTfj499SZuOh8R33Ls8RRc"
    "y5wBgmlkgnY0gmlwhH8AAAGJc2VjcDI1NmsxoQPKY0yuDUmstAHYpMa2_oxVtw0RW_QAdpzBQA8yWM0xOIN1ZHCCdl8"
)
VALUES = ["127.0.0.1:9000", "127.0.0.1", "127.0.0.0/8", "9000", "1,2,3", "discv5", RECORD]

library, header = ctypes.CDLL(sys.argv[1]), Path(sys.argv[2]).read_text()
library.kadgate_options_new.restype = library.kadgate_options_set.restype = c_void_p


def takes(options, name, value):
    return not library.kadgate_options_set(options, name.encode(), value.encode())


def counters():
    options, node, names = c_void_p(library.kadgate_options_new()), c_void_p(), []
    assert takes(options, "listen", "127.0.0.1:0") and takes(options, "discv4", "true")
    assert not library.kadgate_node_start(options, None, byref(node))
    visit = CFUNCTYPE(None, c_void_p, c_char_p, c_uint64)(lambda *each: names.append(each[1]))
    library.kadgate_node_counters(node, visit, None)
    library.kadgate_node_free(node)
    return [name.decode() for name in names]


table = header[header.index("is the path of a field"):header.index("kadgate_options_set(")]
scratch, found = c_void_p(library.kadgate_options_new()), {}
for names, meaning in re.findall(r"^//   ([\w.]+(?:, [\w.]+)*)(.*)", table, re.M):
    values = VALUES + re.findall(r'"([^"]*)"', meaning)
    for name in names.split(", "):
        found[name] = [value for value in values if takes(scratch, name, value)]
if "kadgate_node_counters" in header:
    found["counters"] = counters()
print(json.dumps(found))
