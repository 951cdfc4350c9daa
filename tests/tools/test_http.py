"""`kadgate bootnode --http`: what it serves, and what slow or broken clients cannot do to it."""

import os
import re
import resource
import socket

import pytest

from tests.support import paths, web
from tests.support.cli import kadgate, kadgate_json
from tests.support.waiting import PATIENCE, wait_until

ROUTES = ["/", "/metrics", "/healthz", "/enr", "/table", "/admissions"]


@pytest.fixture
def node(bootnode):
    return bootnode(*web.FLAGS)


@pytest.fixture
def site(node):
    return web.Site(node)


@pytest.fixture
def connect(site, cleanup):
    def make(source="127.0.0.1"):
        address = ("127.0.0.1", site.port)
        return cleanup.enter_context(socket.create_connection(address, PATIENCE, (source, 0)))

    return make


def response_on(connection):
    with connection.makefile("rb") as stream:
        return stream.read()


def descriptors(node):
    return len(os.listdir(f"/proc/{node.pid}/fd"))


def test_nothing_listens_without_the_flag(bootnode):
    def tcp_sockets(node):
        folder = f"/proc/{node.pid}"
        own = {os.readlink(f"{folder}/fd/{fd}") for fd in os.listdir(f"{folder}/fd")}
        with open(f"{folder}/net/tcp") as v4, open(f"{folder}/net/tcp6") as v6:
            return len(own & {f"socket:[{line.split()[9]}]" for line in [*v4, *v6]})

    assert tcp_sockets(bootnode()) == 0
    assert tcp_sockets(bootnode(*web.FLAGS)) == 1


def test_routes_show_the_node_and_its_peer(node, site, bootnode):
    assert site.text("/enr") == node.first_line() + "\n"
    health = site.json("/healthz?from=probe")
    assert [(each["family"], each["source"]) for each in health.pop("addresses")] == [
        ("ipv4", "host")
    ]
    assert health == {
        "status": "ok",
        "peers": 0,
        "store_healthy": True,
        "reachability": "unknown",
        "warnings": [],
        "discv5": {"peers": 0, "silent_peers": 0},
    }
    assert site.json("/admissions")["gated"] is False

    record = bootnode("--bootnodes", node.first_line()).first_line()
    [peer] = wait_until(lambda: site.json("/table")["peers"], "the peer")
    distance = (int(peer["id"], 16) ^ int(site.json("/table")["id"], 16)).bit_length()
    assert (peer["record"], peer["distance"]) == (record, distance)
    assert peer["id"] == kadgate_json("enr", "show", record)[0]["id"]
    assert site.metrics()[f'kadgate_bucket_peers{{distance="{distance}"}}'] == 1
    assert f"Distance {distance}" in site.text("/")


@pytest.mark.parametrize("host", ["127.0.0.1", "[::1]"])
def test_the_plain_url_has_the_udp_port_and_no_query(bootnode, site, host):
    node = bootnode("--discv4", "--listen", f"{host}:0", *web.FLAGS)
    key, port = re.fullmatch(r"enode://(\w+)@.*:0\?discport=(\d+)", node.read_line()).groups()
    plain = web.Site(node).text("/enode-plain")
    assert plain == f"enode://{key}@{host}:{port}"
    assert "pong from" in kadgate("ping", plain).stdout
    assert site.request("/enode-plain")[0].status == 404, "without --discv4"


def test_metrics_count_packets_and_name_why_they_were_dropped(node, site):
    port = int(node.wait_for_log(r"listens on 127.0.0.1:(\d+)")[1])
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for size in 10, 20, 100:
            sender.sendto(bytes(size), ("127.0.0.1", port))
    wait_until(lambda: site.metrics()["kadgate_received_packets_total"] == 3, "the packets")
    metrics = site.metrics()
    assert metrics["kadgate_received_bytes_total"] == 130
    assert metrics['kadgate_dropped_packets_total{reason="wrong_size"}'] == 2
    assert metrics['kadgate_dropped_packets_total{reason="wrong_protocol"}'] == 1
    assert metrics["kadgate_sent_packets_total"] == 0
    assert "wrong_size | 2 |" in site.cards()["Dropped packets"]


def test_admissions_and_refusals_are_shown_with_the_peers_text_escaped(bootnode, tmp_path):
    def gate(cookie, name):
        (tmp_path / cookie).write_text(cookie)
        (tmp_path / cookie).chmod(0o600)
        return "--gate", f"erlang:cookie-file={tmp_path / cookie},name={name},listen=127.0.0.1:0"

    name = '<script>"&\\</script>@host'
    node = bootnode(*web.FLAGS, *gate("right", "node@host"))
    site = web.Site(node)
    member = bootnode("--bootnodes", node.first_line(), *gate("right", name))
    bootnode("--bootnodes", node.first_line(), *gate("wrong", "outsider@host"))
    wait_until(lambda: all(site.json("/admissions")[k] for k in ("admitted", "refusals")), "both")

    admissions = site.json("/admissions")
    [admitted] = admissions["admitted"]
    assert (admitted["record"], admitted["principals"]) == (member.first_line(), {"erlang": name})
    labels = 'plugin="{plugin}",reason="{reason}"'.format(**admissions["refusals"][0])
    assert site.metrics()[f"kadgate_gate_refusals_total{{{labels}}}"] >= 1
    page = site.text("/")
    assert '&lt;script&gt;"&amp;' in page and page.count("<script") == 1
    assert name in site.cards()["Gate"].replace("\\x5c", "\\")


def test_head_has_the_length_of_the_body_and_no_body(site, connect):
    connection = connect()
    connection.sendall(b"HEAD /enr HTTP/1.0\r\n\r\n")
    response = response_on(connection)
    assert response.endswith(f"Content-Length: {len(site.text('/enr'))}\r\n\r\n".encode())


@pytest.mark.parametrize(
    "request_bytes, status",
    [
        (b"GET /absent HTTP/1.1\r\n\r\n", 404),
        (b"GET /../../etc/passwd HTTP/1.1\r\n\r\n", 404),
        (b"GET http://127.0.0.1/enr HTTP/1.1\r\n\r\n", 200),
        (b"POST /enr HTTP/1.1\r\nContent-Length: 999999999\r\n\r\nbody", 405),
        (b"\x16\x03\x01\x02\x00", 400),
        (b"GET / HTTP/1.1\r\nCookie: " + b"x" * 30000, 431),
        (b"GET /enr HTTP/1.1\r\n\r\n" * 2, 200),
    ],
    ids=["absent", "file", "absolute", "post", "tls", "too large", "pipelined"],
)
def test_each_request_gets_one_fitting_response(connect, request_bytes, status):
    connection = connect()
    connection.sendall(request_bytes)
    assert re.findall(rb"HTTP/1.1 (\d+)", response_on(connection)) == [str(status).encode()]


def test_stalled_clients_shut_out_neither_a_scrape_nor_a_peer(node, site, connect):
    idle = descriptors(node)
    patient = connect("127.0.0.2")
    patient.sendall(b"GET /enr HT")
    for number in range(800):
        connect().sendall([b"", b"GET / HTTP/1.1\r\nA", b"GET / HTTP/1.1\r\n\r\n"][number % 3])
    for route in ROUTES:
        assert site.text(route)
    assert descriptors(node) <= idle + 128
    patient.sendall(b"TP/1.1\r\n\r\n")
    assert response_on(patient).endswith(node.first_line().encode() + b"\n")
    kadgate("ping", node.first_line())
    wait_until(lambda: descriptors(node) == idle, "the stalled connections' end")


def test_a_scrape_gets_in_when_stalled_clients_hold_every_descriptor(node, site, connect):
    if b"__ubsan_vptr" in paths.KADGATE.read_bytes():
        pytest.skip("UBSan opens a pipe to check an object's type, and aborts if it cannot")
    limit = descriptors(node) + 8
    resource.prlimit(node.pid, resource.RLIMIT_NOFILE, (limit, limit))
    for _ in range(200):
        connect()
    assert site.json("/healthz")["status"] == "ok"


def test_a_bad_or_taken_address_stops_the_start(site):
    start = ("bootnode", "--listen", "127.0.0.1:0", "--http")
    assert "--http" in kadgate(*start, "localhost", status=2).stderr
    taken = kadgate(*start, f"127.0.0.1:{site.port}", status=1)
    assert "already in use" in taken.stderr and not taken.stdout
