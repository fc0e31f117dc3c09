"""Print the table of ratios: `python benchmarks/run.py [name ...]`. Each name runs in its own process.

A name is a case, such as B8 or B8-dialect, or a topic, such as startup. With none, all are run.
"""

import importlib
import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from harness import Row
from races import MEASUREMENTS


def measure(name: str) -> list[Row]:
    return MEASUREMENTS[name]() if name in MEASUREMENTS else importlib.import_module(f"case_{name}").measure()


def main() -> None:
    topics = sorted(path.stem.removeprefix("case_") for path in Path(__file__).parent.glob("case_*.py"))
    known = [*MEASUREMENTS, *topics]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"Unknown name {unknown.pop()!r}. Choose from: {', '.join(known)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Case | Figure | Measured | Target | |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or known:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            for *cells, is_met in pool.submit(measure, name).result():
                print("|", " | ".join([*cells, "met" if is_met else "**missed**"]), "|", flush=True)


if __name__ == "__main__":
    main()
