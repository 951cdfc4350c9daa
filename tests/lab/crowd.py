"""Many nodes in one process, through the C API. See `Crowd` in crowds.py, which runs this.

Each line of input is a JSON list of nodes to start, and is answered with their IDs and records.
Or it is an object that gives some of those IDs an enode:// URL to ping.
"""

import ctypes
import json
import sys
import time
from ctypes import POINTER, byref, c_char_p, c_void_p

from examples import crawl

FAILS = POINTER(crawl.Error)

crawl.SIGNATURES |= {
    "options_set_value": [FAILS, c_void_p, c_char_p, c_char_p],
    "record_parse": [FAILS, c_char_p, POINTER(c_void_p)],
    "record_id": [c_void_p, c_void_p],
    "node_record": [c_void_p, c_void_p],
    "node_add_bootnode": [None, c_void_p, c_void_p],
    "node_add_enode": [FAILS, c_void_p, c_char_p],
    "node_ping_enode": [ctypes.c_uint64, c_void_p, c_char_p, c_void_p, c_void_p],
}
lib = crawl.load()
nodes = {}


def check(error):
    assert not error, error.contents.message


def start(wish):
    options, node = lib.kadgate_options_new(), c_void_p()
    for name, value in wish["options"]:
        check(lib.kadgate_options_set(options, name.encode(), value.encode()))
    for key, value in wish["entries"].items():
        check(lib.kadgate_options_set_value(options, key.encode(), value.encode()))
    while True:
        check(lib.kadgate_node_start(options, None, byref(node)))
        record = lib.kadgate_node_record(node)
        own = ctypes.string_at(lib.kadgate_record_id(record), 32).hex()
        if not wish["far_from"] or (int(own, 16) ^ int(wish["far_from"], 16)).bit_length() >= 254:
            break
        lib.kadgate_node_free(node)
    if wish["joins"].startswith("enode:"):
        check(lib.kadgate_node_add_enode(node, wish["joins"].encode()))
    elif wish["joins"]:
        bootnode = c_void_p()
        check(lib.kadgate_record_parse(wish["joins"].encode(), byref(bootnode)))
        lib.kadgate_node_add_bootnode(node, bootnode)
    nodes[own] = node
    time.sleep(0.01 if wish["joins"] else 0)
    return own, lib.kadgate_record_text(record).decode()


if __name__ == "__main__":
    for order in map(json.loads, sys.stdin):
        if isinstance(order, list):
            print(json.dumps(dict(map(start, order))), flush=True)
            continue
        for own, url in order.items():
            lib.kadgate_node_ping_enode(nodes[own], url.encode(), None, None)
            time.sleep(0.1)  # Within the rate limit of the address that they all go through.
