"""Just enough of a libp2p peer to tell --identify a name: Noise XX, yamux and identify.

It spares these tests a Go compiler. tests/interop/test_identify.py has the real peers.
"""

import contextlib
import hashlib
import hmac
import socketserver
import struct
import threading

from cryptography.hazmat.primitives.asymmetric import ec, utils, x25519
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

ORDER = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141  # Of secp256k1.


def sized(data):
    assert len(data) < 128  # So that its size is a varint of one byte.
    return bytes([len(data)]) + data


def field(number, data):
    return bytes([number << 3 | 2]) + sized(data)


def agreement(protocol):
    return sized(b"/multistream/1.0.0\n") + sized(protocol + b"\n")


def seal(key, count, plain, associated=b""):
    return ChaCha20Poly1305(key).encrypt(struct.pack("<4xQ", count), plain, associated)


def derive(chain, secret):
    key = hmac.digest(chain, secret, "sha256")
    first = hmac.digest(key, b"\1", "sha256")
    return first, hmac.digest(key, first + b"\2", "sha256")


def public(key):
    return key.public_key().public_bytes(Encoding.Raw, PublicFormat.Raw)


def proof(secret, static):
    """The handshake's payload: the node's key, and its signature of the Noise key."""
    key = ec.derive_private_key(int(secret, 16), ec.SECP256K1())
    point = key.public_key().public_bytes(Encoding.X962, PublicFormat.CompressedPoint)
    signed = key.sign(b"noise-libp2p-static-key:" + public(static), ec.ECDSA(SHA256()))
    r, s = utils.decode_dss_signature(signed)
    signature = utils.encode_dss_signature(r, min(s, ORDER - s))
    return field(1, b"\x08\x02" + field(2, point)) + field(2, signature)


class Call(socketserver.StreamRequestHandler):
    timeout = 10

    def read(self):
        return self.rfile.read(int.from_bytes(self.rfile.read(2), "big"))

    def write(self, message):
        self.wfile.write(struct.pack(">H", len(message)) + message)

    def shake_hands(self):
        """Returns our key for sending. The caller's own proof is not looked at."""
        chain = digest = b"Noise_XX_25519_ChaChaPoly_SHA256"
        ephemeral, static = (x25519.X25519PrivateKey.generate() for _ in range(2))
        first = self.read()
        theirs = x25519.X25519PublicKey.from_public_bytes(first)
        message = public(ephemeral)
        for part in b"", first, b"", message:  # The prologue and the first payload are empty.
            digest = hashlib.sha256(digest + part).digest()
        for ours, plain in (ephemeral, public(static)), (static, proof(self.server.key, static)):
            chain, key = derive(chain, ours.exchange(theirs))
            sealed = seal(key, 0, plain, digest)
            digest, message = hashlib.sha256(digest + sealed).digest(), message + sealed
        self.write(message)
        opened = ChaCha20Poly1305(key).decrypt(struct.pack("<4xQ", 1), self.read()[:48], digest)
        chain, _ = derive(chain, ephemeral.exchange(theirs.from_public_bytes(opened)))
        return derive(chain, b"")[1]

    def handle(self):
        noise = agreement(b"/noise")
        if self.rfile.read(len(noise)) != noise:
            return
        self.wfile.write(noise)
        key = self.shake_hands()
        name = agreement(b"/ipfs/id/1.0.0") + sized(field(6, self.server.agent.encode()))
        frame = struct.pack(">BBHII", 0, 0, 2, 1, len(name)) + name  # Data that accepts stream 1.
        for count, answer in enumerate([agreement(b"/yamux/1.0.0"), frame]):
            self.read()
            self.write(seal(key, count, answer))
        self.rfile.read()


@contextlib.contextmanager
def listening(ip, key, agent):
    """Gives the TCP port at which the holder of `key`, in hex, says that it is `agent`."""
    with socketserver.ThreadingTCPServer((ip, 0), Call) as server:
        server.key, server.agent = key, agent
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
