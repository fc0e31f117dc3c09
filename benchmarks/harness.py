"""What the benchmarks share. Each `case_*.py` has `measure()`, which returns its rows of the table."""

import gc
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

REPEATS = 3


class Row(NamedTuple):
    case: str
    figure: str
    measured: str
    target: str
    is_met: bool

    def with_times(self, ours: float, other: float) -> "Row":
        return self._replace(measured=f"{self.measured} ({1e3 * ours:.1f} ms against {1e3 * other:.1f})")


def at_least(case: str, figure: str, value: float, target: float, unit: str = "x") -> Row:
    return Row(case, figure, f"{value:.3g}{unit}", f">= {target:g}{unit}", value >= target)


def at_most(case: str, figure: str, value: float, target: float, unit: str = "x") -> Row:
    return Row(case, figure, f"{value:.3g}{unit}", f"<= {target:g}{unit}", value <= target)


def in_turn(*runs: Callable[[], Any], repeats: int = REPEATS) -> list[tuple[float, Any]]:
    """Each function's median wall time and its result. Warm up first: compilation is not to be timed."""
    times: list[list[float]] = [[] for _ in runs]
    results: list[Any] = [None] * len(runs)
    for _ in range(repeats):
        for number, run in enumerate(runs):
            results[number] = None
            gc.collect()
            start = time.perf_counter()
            results[number] = run()
            times[number].append(time.perf_counter() - start)
    return list(zip(map(statistics.median, times), results))


def require_agreement(case: str, actual: float, expected: float, tolerance: float = 1e-6) -> None:
    if not abs(actual - expected) <= tolerance * abs(expected):
        raise AssertionError(f"{case} gives {actual!r}, not {expected!r}, so its time does not count.")


def in_new_process(code: str) -> str:
    return subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent, text=True)


def peak_megabytes(module: str, call: str) -> float:
    """The high-water mark of a whole process that makes one call, as Linux reports it."""
    status = in_new_process(f"from {module} import *; {call}; print(open('/proc/self/status').read())")
    return int(status.split("VmHWM:")[1].split()[0]) * 1.024e-3


def peer() -> ModuleType:
    import openseespy.opensees

    openseespy.opensees.logFile(os.devnull, "-noEcho")
    return openseespy.opensees
