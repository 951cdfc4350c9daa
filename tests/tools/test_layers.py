"""The linter's check of includes can fail."""

import shutil
import sys

import pytest

from tests.support import paths
from tests.support.cli import run

FOLDERS = "include base crypto wire dht topics ethereum auth_plugins io api tools".split()
FOLDERS += ["examples", "docs"]


@pytest.mark.parametrize(
    "file, header, cause",
    [
        ("base/bytes.cc", '"crypto/hash.h"', "crypto/ comes after base/"),
        ("dht/engine.cc", '"../io/watchers.h"', "io/ comes after dht/"),
        ("dht/engine.cc", "<sys/socket.h>", "no I/O"),
        ("topics/topic.cc", '"base/files.h"', "no I/O"),
        ("dht/notices/fetch.cc", '"dht/crawl/crawler.h"', "engine.h by way of dht/crawl/crawler.h"),
        ("dht/routing/table.cc", '"dht/pool/pool.h"', "pool comes after routing"),
        ("dht/gate.h", '"dht/session/client.h"', "session comes after the shared files"),
        ("tools/ping.cc", '"io/data_dir.h"', "only devnet"),
        ("auth_plugins/erlang/ping.cc", '"wire/rlp.h"', "a plug-in sees"),
        ("examples/talk.cc", '"base/bytes.h"', "public headers alone"),
    ],
)
def test_an_include_out_of_place_is_named(tmp_path, file, header, cause):
    for folder in FOLDERS:
        shutil.copytree(paths.SOURCE / folder, tmp_path / folder)
    check = (sys.executable, paths.SOURCE / ".ci/layers.py", tmp_path)
    run(*check)
    with open(tmp_path / file, "a") as source:
        print(f"#include {header}", file=source)
    lines = run(*check, status=1).stdout.splitlines()
    assert any(line.startswith(f"{file} includes") and cause in line for line in lines)
