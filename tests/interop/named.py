"""Real servers that tell a name."""

from tests.support import names, paths


def geth(spawn, name, *flags):
    """Its record is its first line, or under --rule its port."""
    server = spawn(paths.PEERS / "geth/server", "--name", name.encode().hex(), *flags)
    server.first_line()
    return server


def go_libp2p(spawn, key, name, ip="127.0.0.1", rule=""):
    """Its port is its first line, as is the next one's."""
    flags = ("--key", key, "--name", name.encode().hex(), "--listen", f"/ip4/{ip}/tcp/0")
    return spawn(paths.PEERS / "go-libp2p/peer", *flags, "--rule", rule)


def rust_libp2p(spawn, key, name, muxer):
    return spawn(paths.PEERS / "rust-libp2p/peer", key, name.encode().hex(), muxer)


def beacon(spawn, bootnode, folder, name, *flags):
    """The record of a node with a go-libp2p host behind it."""
    port = go_libp2p(spawn, key := names.new_key(), name).first_line()
    return names.front(bootnode, folder, key, port, "--enr", names.ETH2, *flags)
