"""Real clients can be timed against `kadgate devnet`, as the manual says."""

import os
import re

from tests.support import manual, paths


def test_the_manuals_commands_time_geth_and_sigp(tmp_path):
    # The peers have been built.
    script = re.sub(r".*peers.sh build.*", "", manual.examples("docs/performance.md")[1])
    cache = os.fspath(paths.PEERS.parents[1])
    printed = manual.follow(script, tmp_path, XDG_CACHE_HOME=cache)
    times = [float(ms) for ms in re.findall(r'"ms":([0-9.]+)', printed)]
    # A lookup that reaches the network takes a round trip at the least.
    assert len(times) == 10 and min(times) >= 50
