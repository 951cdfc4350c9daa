"""Where the tests find the sources, the build, the reference material and the real peers."""

import os
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
_GIVEN = os.environ.get("KADGATE_BUILD_DIR") or os.environ.get("TESTED_BUILD")
BUILD = Path(_GIVEN or SOURCE / "build").resolve()
KADGATE = BUILD / "kadgate"
SHARED = SOURCE.parent / "shared"
IN_CI = "CI" in os.environ

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "kadgate"

# Filled by tests/interop/peers.sh: PEERS / FOLDER holds the programs of tests/interop/FOLDER.
PEERS = CACHE / "peers"
