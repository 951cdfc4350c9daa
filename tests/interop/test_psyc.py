"""The PSYC plug-in against OpenSSL's own client and server, with dnsmasq for DNS."""

import contextlib
import shutil
import socket

import pytest

from tests.support import paths
from tests.support.cli import kadgate, run
from tests.support.ports import free_port

KEY_TYPES = {
    "ca": ["ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
    "a": ["ed25519"],
    "b": ["rsa:2048"],
    "c": ["ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
}
UNIFORMS = ":_uniform_source\tpsyc://{}.example/\n:_uniform_target\tpsyc://{}.example/\n"


def request(source, target):
    return f":_tag\tfor-{source}\n\n{UNIFORMS.format(source, target)}_request_authorization\n|"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """NAME.pem and NAME.key for NAME.example under ca.pem; and forged, a.example self-signed."""
    folder = tmp_path_factory.mktemp("pki")

    def issue(name, key_type, host, *options):
        run(
            *("openssl", "req", "-x509", "-noenc", "-newkey", *key_type, "-subj", f"/CN={name}"),
            *("-addext", f"subjectAltName=DNS:{host}.example", *options),
            *("-keyout", f"{name}.key", "-out", f"{name}.pem"),
            cwd=folder,
        )

    for name, key_type in KEY_TYPES.items():
        leaf = ("-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE")
        issue(name, key_type, name, *(() if name == "ca" else leaf))
    issue("forged", KEY_TYPES["a"], "a")
    return folder


def spec(pki, name):
    return f"psyc:cert={pki / name}.pem,key={pki / name}.key,ca={pki}/ca.pem,allow=*.example"


def offers_dhe():
    """Whether OpenSSL's own server and client agree on one, under the system's configuration."""
    ciphers = run("openssl", "ciphers", "-s", "-tls1_2", "-v", status=None).stdout
    return "Kx=DH " in ciphers


def identity(pki, name):
    return "-cert", f"{pki / name}.pem", "-key", f"{pki / name}.key"


@pytest.fixture
def dnsmasq(spawn):
    """dnsmasq(OPTION...) serves .example. Returns its Process, and the option that points at it."""

    def start(*records):
        port = free_port()
        server = spawn(
            shutil.which("dnsmasq") or "/usr/sbin/dnsmasq",
            *("--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--log-queries"),
            *(f"--port={port}", "--listen-address=127.0.0.1", "--bind-interfaces"),
            *("--local=/example/", *records),
        )
        server.wait_for_log("started")
        return server, f"dns-server=127.0.0.1:{port}"

    return start


@pytest.fixture
def s_client(pki, bootnode, spawn):
    """s_client(OPTION...) connects to a node that is b.example, and greets it."""
    port = free_port()
    bootnode("--gate", f"{spec(pki, 'b')},listen=127.0.0.1:{port}")

    def connect(*options):
        client = spawn(
            *("openssl", "s_client", "-quiet", "-connect", f"127.0.0.1:{port}"),
            *("-CAfile", pki / "ca.pem", "-verify_hostname", "b.example", "-verify_return_error"),
            *options,
        )
        with contextlib.suppress(BrokenPipeError):  # It may have been refused already.
            client.write_line("|\n" + request("a", "b"))
        return client

    return connect


@pytest.mark.parametrize(
    "version", [["-tls1_3"], ["-tls1_2"], ["-tls1_2", "-cipher", "DHE"]], ids=" ".join
)
def test_s_client_is_authorized_and_a_name_not_listed_ends_the_circuit(pki, s_client, version):
    if "DHE" in version and not offers_dhe():
        pytest.skip("this system's OpenSSL configuration offers no DHE cipher")
    client = s_client(*identity(pki, "a"), *version)
    client.wait_for_output("^_status_authorization$")
    assert client.output[:2] == ["|", ":_tag_relay\tfor-a"]
    client.write_line(request("c", "b"))
    client.wait()
    assert client.output[-2:] == ["_error_invalid_uniform_source", "|"]


@pytest.mark.parametrize(
    "name, options, alert",
    [
        ("forged", [], "unknown ca"),
        (None, [], "certificate required"),
        ("c", ["-tls1_1", "-cipher", "DEFAULT@SECLEVEL=0"], "protocol version"),
        ("c", ["-tls1_2", "-cipher", "kRSA"], "handshake failure"),
    ],
)
def test_s_client_is_refused(pki, s_client, name, options, alert):
    client = s_client(*(identity(pki, name) if name else ()), *options)
    client.wait_for_log(f"alert {alert}")
    client.wait()
    assert client.output == []


@pytest.mark.parametrize("version", ["-tls1_3", "-tls1_2"])
def test_s_server_is_found_by_srv_and_chooses_its_certificate_by_sni(pki, spawn, dnsmasq, version):
    port = free_port()
    _, dns = dnsmasq(
        f"--srv-host=_psyc._tcp.b.example,box.example,{port}", "--host-record=box.example,127.0.0.1"
    )
    server = spawn(
        *("openssl", "s_server", "-accept", f"127.0.0.1:{port}", version, *identity(pki, "c")),
        *("-servername", "b.example", "-cert2", pki / "b.pem", "-key2", pki / "b.key"),
        *("-CAfile", pki / "ca.pem", "-Verify", "1", "-verify_return_error"),
    )
    server.wait_for_output("ACCEPT")
    check = spawn(paths.KADGATE, "auth", "check", f"{spec(pki, 'a')},{dns}", "psyc://b.example/")
    tag = server.wait_for_output("^:_tag\t(.+)")[1]
    server.wait_for_output("^_request_authorization$")
    assert ":_uniform_source 17\tpsyc://a.example/" in server.output
    echo = UNIFORMS.format("a", "b")
    server.write_line(f"|\n:_tag_relay\t{tag}\n\n{echo}_status_authorization\n|")
    assert check.wait() == 0
    assert "b.example" in check.output[0]


# psyced's world/net/library/tls.c judges a cipher by the start of its name. spyc/circuit.c then
# sends the error in the newer syntax, and psyc/circuit.c in the older.
CIPHER_ERROR = "\n_error_circuit_encryption_cipher\nNo forward secrecy.\n"
PSYCED_2012, PSYCED_2016 = ("DHE",), ("DHE", "ECDHE")


@pytest.mark.parametrize(
    "takes, option, hint",
    [
        (PSYCED_2016, "tls-max=1.3", "tls-max=1.2"),
        (PSYCED_2016, "tls-max=1.2", None),
        (PSYCED_2012, "tls-max=1.2", "tls-ciphers=dhe"),
        (PSYCED_2012, "tls-ciphers=dhe", None),
    ],
)
def test_a_server_that_judges_ciphers_as_psyced_does_draws_the_hint_that_fits(
    pki, spawn, takes, option, hint
):
    if "dhe" in option and not offers_dhe():
        pytest.skip("this system's OpenSSL configuration offers no DHE cipher")
    port = free_port()
    server = spawn("openssl", "s_server", "-accept", f"127.0.0.1:{port}", *identity(pki, "b"))
    server.wait_for_output("ACCEPT")
    check = spawn(paths.KADGATE, "auth", "check", f"{spec(pki, 'a')},{option}", f"127.0.0.1:{port}")
    tag = server.wait_for_output("^:_tag\t(.+)")[1]
    if server.wait_for_output("^CIPHER is (.*)")[1].startswith(takes):
        echo = UNIFORMS.format("a", "b")
        server.write_line(f":_tag_relay\t{tag}\n\n{echo}_status_authorization\n|")
    else:
        server.write_line(CIPHER_ERROR + ".")
    assert check.wait() == (1 if hint else 0)
    assert f"try {hint}" in check.log[-1] if hint else check.output == ["b.example"]


def test_dhe_alone_is_refused_at_the_start_where_openssl_lacks_it(pki):
    if run("openssl", "ciphers", "DHE", status=None).returncode == 0:
        pytest.skip("this system's OpenSSL has DHE")
    done = kadgate("auth", "check", f"{spec(pki, 'a')},tls-ciphers=dhe", "127.0.0.1:9", status=2)
    assert "OpenSSL has no such cipher" in done.stderr


@pytest.mark.parametrize("end", "|.")
@pytest.mark.parametrize("version, hint", [("1_3", "tls-max=1.2"), ("1_2", "tls-ciphers=dhe")])
def test_so_does_a_psyced_that_dials_us(pki, bootnode, spawn, end, version, hint):
    address = f"127.0.0.1:{free_port()}"
    node = bootnode("--gate", f"{spec(pki, 'b')},listen={address}", "--log-level", "debug")
    flags = ("-quiet", "-connect", address, f"-tls{version}", *identity(pki, "a"))
    spawn("openssl", "s_client", *flags).write_line(CIPHER_ERROR + end)
    assert f"try {hint}" in node.wait_for_log("_error_circuit_encryption_cipher(.*)")[1]


@pytest.mark.parametrize("listen", ["127.0.0.1", "[::1]"])
@pytest.mark.parametrize("srv", [True, False], ids=["srv", "default port"])
def test_dns_locates_and_verifies_both_ends(bootnode, dnsmasq, listen, srv):
    ip, port = listen.strip("[]"), free_port() if srv else 4404
    if srv:
        records = [f"--srv-host=_psyc._tcp.{name}.example,box.example,{port}" for name in "ab"]
        _, dns = dnsmasq(*records, f"--host-record=box.example,{ip}")
    else:
        _, dns = dnsmasq(f"--host-record=a.example,b.example,{ip}")
    weak = f"psyc:verify=dns,{dns},allow=*.example"
    node = bootnode("--gate", f"{weak},uniform=psyc://b.example/,listen={listen}:{port}")
    node.wait_for_log("weak")
    done = kadgate("auth", "check", f"{weak},uniform=psyc://a.example/", "psyc://b.example/")
    assert "b.example" in done.stdout
    done = kadgate("auth", "check", f"{weak},uniform=c.example", "psyc://b.example/", status=1)
    assert "_error_invalid_uniform_source" in done.stdout + done.stderr


def test_dns_vouches_for_a_plain_circuit_and_is_never_asked_under_tls(pki, bootnode, dnsmasq):
    server, dns = dnsmasq("--host-record=c.example,127.0.0.1", "--host-record=d.example,127.0.0.2")
    port = free_port()
    bootnode("--gate", f"{spec(pki, 'b')},verify=dns,{dns},listen=127.0.0.1:{port}")
    assert "b.example" in kadgate("auth", "check", spec(pki, "a"), f"127.0.0.1:{port}").stdout

    with socket.create_connection(("127.0.0.1", port), timeout=60) as plain:
        plain.sendall(f"|\n{request('d', 'b')}\n{request('c', 'b')}\n".encode())
        methods = (line.strip() for line in plain.makefile() if line.startswith("_"))
        assert next(methods) == "_error_invalid_uniform_source"
        assert next(methods) == "_status_authorization"
    server.wait_for_log(r"query\[A\] c.example")
    assert not [line for line in server.log if "a.example" in line]
