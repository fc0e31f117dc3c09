"""Print the table of ratios: `python benchmarks/run.py [topic ...]`. Each topic runs in its own process."""

import importlib
import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from harness import Row


def measure(topic: str) -> list[Row]:
    return importlib.import_module(f"case_{topic}").measure()


def main() -> None:
    known = sorted(path.stem.removeprefix("case_") for path in Path(__file__).parent.glob("case_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"Unknown topic {unknown.pop()!r}. Choose from: {', '.join(known)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Case | Figure | Measured | Target | |\n|---|---|---|---|---|")
    for topic in sys.argv[1:] or known:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            for *cells, is_met in pool.submit(measure, topic).result():
                print("|", " | ".join([*cells, "met" if is_met else "**missed**"]), "|", flush=True)


if __name__ == "__main__":
    main()
