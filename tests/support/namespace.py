"""Moves this process, and so all that it starts, into a network namespace with loopback alone."""

import ctypes
import fcntl
import os
import socket
import struct
from pathlib import Path

MEND = "allow unprivileged user namespaces, or run it in a container that has no network"

CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000
SIOCGIFFLAGS = 0x8913
SIOCSIFFLAGS = 0x8914
IFF_UP = 1
IFREQ = struct.Struct("16sH22x")

_entered = False


def enter() -> None:
    """Enters a new namespace, or raises OSError. The process must not have started a thread."""
    global _entered
    if not _unshare(CLONE_NEWNET):
        # An ordinary user needs a user namespace as well. The IDs map to themselves, so programs
        # started from here run as that user, with no privilege.
        uid, gid = os.geteuid(), os.getegid()
        if not _unshare(CLONE_NEWUSER | CLONE_NEWNET):
            raise OSError(f"cannot make a network namespace: {os.strerror(ctypes.get_errno())}")
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"{uid} {uid} 1")
        Path("/proc/self/gid_map").write_text(f"{gid} {gid} 1")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
        fcntl.ioctl(control, SIOCSIFFLAGS, IFREQ.pack(b"lo", _flags("lo") | IFF_UP))
    _entered = True


def is_private() -> bool:
    """Whether this process has a network of its own, in which every port is free."""
    return _entered


def is_isolated() -> bool:
    """Whether loopback is the only interface that is up."""
    return [name for _, name in socket.if_nameindex() if _flags(name) & IFF_UP] == ["lo"]


def _unshare(kinds: int) -> bool:
    return bool(ctypes.CDLL(None, use_errno=True).unshare(kinds) == 0)


def _flags(interface: str) -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
        reply = fcntl.ioctl(control, SIOCGIFFLAGS, IFREQ.pack(interface.encode(), 0))
    return int(IFREQ.unpack(reply)[1])
