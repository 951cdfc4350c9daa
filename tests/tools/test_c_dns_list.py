"""The C API reads DNS lists from dnsmasq, under its options and with all their failures."""

import json

from tests.support import library
from tests.support.cli import kadgate
from tests.support.crawls import start_devnet
from tests.support.dns import TextServer, read_zone

READ = """
import json, sys
from ctypes import *
from examples.crawl import Error, load

class Records(Structure):
    _fields_ = [("items", POINTER(c_void_p)), ("count", c_size_t)]

class List(Structure):
    _fields_ = [("records", POINTER(Records)), ("failures", POINTER(POINTER(Error))),
                ("failure_count", c_size_t)]

@CFUNCTYPE(None, c_void_p, POINTER(List))
def visit(_, found):
    records, failures = found[0].records[0], found[0].failures[:found[0].failure_count]
    texts = [lib.kadgate_record_text(each).decode() for each in records.items[:records.count]]
    print(json.dumps([texts, [[each[0].code, each[0].message.decode()] for each in failures]]))

lib = load()
options = lib.kadgate_options_new()
for setting in sys.argv[2:]:
    assert not lib.kadgate_options_set(options, *setting.encode().split(b"="))
read = lib.kadgate_dns_list_read_with_failures
read.restype = POINTER(Error)
if error := read(sys.argv[1].encode(), c_void_p(options), visit, None):
    print(error[0].code)
"""

# Refreshes until the server's log has five queries for the root. Unasked, a client that has read
# its list would wait half an hour.
REFRESH = """
import sys, time
from ctypes import *
from examples.crawl import load

lib = load()
options, node = lib.kadgate_options_new(), c_void_p()
for setting in sys.argv[2:]:
    assert not lib.kadgate_options_set(options, *setting.encode().split(b"="))
assert not lib.kadgate_node_start(options, None, byref(node))
while (queries := open(sys.argv[1]).read().count("query[TXT] a.example ")) < 5:
    lib.kadgate_node_refresh_dns(node)
    time.sleep(0.05)
lib.kadgate_node_free(node)
print(queries)
"""
INVALID_ARGUMENT, UNAVAILABLE = 3, 14


def test_a_list_with_two_dead_links(spawn, tmp_path):
    records = sorted(start_devnet(spawn, 100, tmp_path).values())
    kadgate("key", "new", tmp_path / "key")

    def sign(domain, *flags):
        flags += ("--key", tmp_path / "key", "--domain", domain)
        zone = kadgate("dns", "sign", tmp_path / "devnet.txt", *flags).stdout
        return zone.split()[1], zone

    url, zone = sign("a.example", "--link", sign("b.example")[0], "--link", sign("c.example")[0])
    with TextServer(read_zone(zone), tmp_path) as server:

        def read(url, *settings):
            done = library.python("-c", READ, url, f"dns.resolver={server.address}", *settings)
            return json.loads(done.stdout)

        found, failures = read(url)
        assert sorted(found) == records
        (b_code, b_text), (c_code, c_text) = sorted(failures)
        assert b_code == c_code == UNAVAILABLE and "b.example" in b_text and "c.example" in c_text

        found, failures = read(url, "dns_list.follow_links=false", "dns_list.enough=1")
        assert set() < set(found) < set(records) and failures == []
        assert read("enrtree://nonsense") == INVALID_ARGUMENT


def test_a_node_reads_its_list_again_on_request(bootnode, tmp_path):
    kadgate("key", "new", tmp_path / "key")
    flags = ("--key", tmp_path / "key", "--domain", "a.example")
    zone = kadgate("dns", "sign", bootnode().first_line(), *flags).stdout
    log = tmp_path / "queries"
    with TextServer(read_zone(zone), tmp_path, "--log-queries", f"--log-facility={log}") as server:
        settings = ["listen=127.0.0.1:0", "client_only=true", f"dns.resolver={server.address}"]
        done = library.python("-c", REFRESH, log, *settings, f"dns_lists={zone.split()[1]}")
    assert int(done.stdout) >= 5
