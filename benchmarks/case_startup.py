"""Start-up: whole processes, from an empty cache of compiled code."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import Row, at_most

README = Path(__file__).parents[1] / "README.md"
BUILT_IN_LAW = "g.Bilinear(E=200e6, fy=355e3, b=0.02)"
OWN_LAW = "Hardening(E=200e6, fy=355e3, H=200e6 * 0.02 / 0.98)"


def compiled_in(cache: Path) -> set[Path]:
    return {*cache.rglob("*.kernel"), *cache.rglob("*.nbc")}


def run(script: Path, code: str) -> tuple[float, int]:
    """The seconds that a new process takes, and the number of functions that it adds to the cache."""
    cache = script.parent / "cache"
    if not script.exists():
        script.write_text(code)
    path = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": path}
    before, start = compiled_in(cache), time.perf_counter()
    subprocess.run([sys.executable, script], env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start, len(compiled_in(cache) - before)


def measure() -> list[Row]:
    example = README.read_text(encoding="utf-8").split("```python\n")[1].split("```")[0]
    assert BUILT_IN_LAW in example
    with_own_law = "from frames import Hardening\n" + example.replace(BUILT_IN_LAW, OWN_LAW)
    with tempfile.TemporaryDirectory() as folder:
        (cold, _), *warm = (run(Path(folder, "example.py"), example) for _ in range(4))
        (first, _), *later = (run(Path(folder, "own_law.py"), with_own_law) for _ in range(3))
    case, usual = "The README's example", sorted(seconds for seconds, _ in warm)[1]
    return [
        at_most(case, "time with nothing compiled", cold, 25, " s"),
        at_most(case, "time from then on", usual, 2, " s"),
        at_most("A user's new law", "time added to the first run", first - usual, 2, " s"),
        at_most("A user's new law", "time from then on", min(seconds for seconds, _ in later), 2, " s"),
        at_most("A second run", "functions compiled anew", sum(new for _, new in warm + later), 0, ""),
    ]
