"""The two files that a user's processes share, whichever release each is of."""

import os
import struct
import time
from pathlib import Path

import pytest

from tests.promises.release import TODAY, since
from tests.support.cli import kadgate_json, run

pytestmark = since(2)

# In microseconds: what a packet spends of the pace, and how far ahead it may be spent.
SPACING = 160_000
WINDOW = 6 * SPACING


def ping(program, record, folder, *flags, status=0):
    env = dict(os.environ, XDG_STATE_HOME=str(Path(folder).resolve()))
    run(program, "ping", record, *flags, env=env, status=status)


def now():
    return time.monotonic_ns() // 1000


def spent(folder):
    """The cells of pace-1 that are in use, as {OFFSET: TIME}."""
    cells = struct.iter_unpack("q", Path(folder, "kadgate/pace-1").read_bytes())
    return {8 * index: until for index, (until,) in enumerate(cells) if until}


@pytest.fixture
def paced_peer(serve):
    """Without topics it is not known for a kadgate, which on loopback would not be paced."""
    return serve(TODAY, "--topic-scheme", "none").first_line()


def test_commands_keep_the_shared_identity(serve, paced_peer, writer, reader):
    ping(writer, paced_peer, "state")
    (identity,) = kadgate_json("key", "show", "state/kadgate/client.key")
    wary = serve(TODAY, "--ban", identity["id"]).first_line()
    ping(reader, wary, "state", "--request-timeout", "200ms", status=1)
    ping(reader, wary, "other")


def test_one_waits_for_the_pace_that_the_other_has_spent(paced_peer, writer, reader):
    began = now()
    ping(writer, paced_peer, "state")
    ((offset, until),) = spent("state").items()
    assert began < until <= now() + WINDOW

    # As a busier writer would have left it.
    with open("state/kadgate/pace-1", "r+b") as file:
        file.seek(offset)
        file.write(struct.pack("q", until := now() + 2 * WINDOW))
    ping(reader, paced_peer, "state")
    assert now() >= until + SPACING - WINDOW
    assert list(spent("state")) == [offset]
    assert until + SPACING <= spent("state")[offset] <= now() + WINDOW
