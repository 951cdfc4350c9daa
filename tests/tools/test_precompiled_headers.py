"""A precompiled header that comes through ccache is of the sources as they are."""

import os
import shutil

import pytest

from tests.support import paths
from tests.support.cli import run


@pytest.mark.skipif(not shutil.which("ccache"), reason="this needs ccache")
def test_two_changes_to_one_old_header_give_two_new_ones(tmp_path):
    (tmp_path / "all.h").write_text('#include "part.h"\n')
    (tmp_path / "all.cc").touch()
    made = tmp_path / "all.h.gch"
    sloppy = "pch_defines,time_macros,include_file_mtime,include_file_ctime"
    env = {**os.environ, "CCACHE_DIR": str(tmp_path / "cache"), "CCACHE_SLOPPINESS": sloppy}

    def precompile(name):
        (tmp_path / "part.h").write_text(f"int {name};\n")
        flags = ("-x", "c++-header", "-include", tmp_path / "all.h", "-o", made, "-c", "all.cc")
        launcher = paths.SOURCE / "cmake/without-old-output.sh"
        run(launcher, "ccache", "g++", *flags, cwd=tmp_path, env=env)
        return made.read_bytes()

    old = precompile("as_it_was")
    for name in "on_one_branch", "on_another_branch":
        made.write_bytes(old)
        assert name.encode() in precompile(name)
