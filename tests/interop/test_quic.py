"""The ed25519-quic listener against gtlsclient, of Debian's ngtcp2-client."""

from tests.support import cli
from tests.support.gates import LISTEN, announced_port


def test_debians_client_completes_tls_and_is_then_refused_for_its_alpn(bootnode, tmp_path):
    node = bootnode("--gate", f"ed25519-quic:key-dir={tmp_path},{LISTEN}")
    client = cli.run("gtlsclient", "127.0.0.1", announced_port(node, "edq"), status=None)
    assert "QUIC handshake has completed" in client.stdout + client.stderr
    node.wait_for_log("ed25519-quic: wrong_alpn")
