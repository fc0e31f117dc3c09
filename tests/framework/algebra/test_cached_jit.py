import os
import subprocess
import sys

import numpy as np
import pytest

from greda.framework.algebra.cached_jit import cached_jit

PROGRAM = """
import sys
from greda.framework.algebra.cached_jit import cached_jit

if sys.argv[1:]:
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

@cached_jit
def square(x):
    return x * x

assert (square(3), square(0.5)) == (9, 0.25)
"""


@pytest.fixture
def run(tmp_path):
    """Runs the program with a cache of its own, and returns numba's log of that cache."""
    (script := tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    return lambda *arguments: subprocess.check_output(
        [sys.executable, "-B", script, *arguments], env=environment, text=True
    )


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a process's files")
def test_a_full_disk_costs_only_time(run):
    assert "data saved" not in run("full")


def test_a_damaged_cache_is_written_anew(run, tmp_path):
    run()
    for pattern in ("*.nbi", "*.nbc"):
        for each in tmp_path.rglob(pattern):
            each.write_bytes(b"")
        assert "data saved" in run()
    assert "data saved" not in run()


def count_and_fail(calls):
    calls[0] += 1
    raise ValueError("its own")


def test_a_function_that_raises_runs_once():
    calls = np.zeros(1)
    with pytest.raises(ValueError, match="its own"):
        cached_jit(count_and_fail)(calls)
    assert calls[0] == 1
