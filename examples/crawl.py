#!/usr/bin/env python3
"""Crawls a network through the C API, and prints the record of every node that answers.

usage: crawl.py RECORD|ENRTREE_URL [DNS_SERVER]
"""

import contextlib
import ctypes
import queue
import sys
from ctypes import POINTER, byref, c_bool, c_char_p, c_int, c_size_t, c_uint64, c_void_p
from typing import Any

KADGATE_CRAWL_ANSWERED = 1


# The library makes these structs and only adds to their ends, so their first fields are enough.
class Error(ctypes.Structure):
    _fields_ = [("code", c_int), ("message", c_char_p)]


class CrawledNode(ctypes.Structure):
    _fields_ = [("record", c_void_p), ("state", c_int)]


class CrawlResult(ctypes.Structure):
    _fields_ = [("nodes", POINTER(POINTER(CrawledNode))), ("count", c_size_t)]


CrawlFn = ctypes.CFUNCTYPE(None, c_void_p, POINTER(Error), POINTER(CrawlResult))

# Each function's result, then its parameters.
SIGNATURES: dict[str, list[Any]] = {
    "error_free": [None, POINTER(Error)],
    "record_text": [c_char_p, c_void_p],
    "options_new": [c_void_p],
    "options_set": [POINTER(Error), c_void_p, c_char_p, c_char_p],
    "options_free": [None, c_void_p],
    "node_start": [POINTER(Error), c_void_p, c_void_p, POINTER(c_void_p)],
    "node_crawl": [c_uint64, c_void_p, c_int, c_bool, c_void_p, c_size_t, CrawlFn, c_void_p],
    "node_free": [None, c_void_p],
}


def load() -> ctypes.CDLL:
    try:
        lib = ctypes.CDLL("libkadgate.so.1")
    except OSError as error:
        sys.exit(f"{error}\nInstall libkadgate, or name its folder in LD_LIBRARY_PATH.")
    for name, types in SIGNATURES.items():
        function = getattr(lib, f"kadgate_{name}")
        function.restype, function.argtypes = types[0], types[1:]
    return lib


def crawl(lib: ctypes.CDLL, settings: dict[str, str]) -> list[str]:
    outcome: queue.Queue[list[str] | RuntimeError] = queue.Queue()

    def check(error: Any) -> None:
        if error:
            message = error.contents.message.decode(errors="replace")
            lib.kadgate_error_free(error)
            raise RuntimeError(message)

    # Runs on the node's thread. What it is given is valid only until it returns.
    def on_done(_context: int, error: Any, result: Any) -> None:
        if error:
            return outcome.put(RuntimeError(error.contents.message.decode(errors="replace")))
        nodes = [result.contents.nodes[i].contents for i in range(result.contents.count)]
        answered = [node.record for node in nodes if node.state == KADGATE_CRAWL_ANSWERED]
        outcome.put([lib.kadgate_record_text(record).decode() for record in answered])

    callback = CrawlFn(on_done)  # Must outlive the node.
    with contextlib.ExitStack() as cleanup:
        options, node = lib.kadgate_options_new(), c_void_p()
        cleanup.callback(lib.kadgate_options_free, options)
        for name, value in settings.items():
            check(lib.kadgate_options_set(options, name.encode(), value.encode(errors="replace")))
        check(lib.kadgate_node_start(options, None, byref(node)))
        cleanup.callback(lib.kadgate_node_free, node)
        lib.kadgate_node_crawl(node, 0, False, None, 0, callback, None)
        found = outcome.get()
    if isinstance(found, RuntimeError):
        raise found
    return found


def main(arguments: list[str]) -> None:
    if len(arguments) not in (1, 2):
        sys.exit("usage: crawl.py RECORD|ENRTREE_URL [DNS_SERVER]")
    start = "dns_lists" if arguments[0].startswith("enrtree://") else "bootnodes"
    settings = {"client_only": "true", start: arguments[0], "dns.resolver": "".join(arguments[1:])}
    try:
        records = crawl(load(), settings)
    except RuntimeError as error:
        sys.exit(str(error))
    if not records:
        sys.exit("no node answered")
    print(*records, sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
